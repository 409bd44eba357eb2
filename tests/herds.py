"""Helpers that step models and compare their runs."""

import numpy as np


def step_model(model, steps):
    for _ in range(steps):
        model.step()
    return model


def get_measure_history(model):
    return model.datacollector.get_model_vars_dataframe()


def have_same_run(first, second, steps=8):
    return np.array_equal(step_model(first, steps).positions, step_model(second, steps).positions)
