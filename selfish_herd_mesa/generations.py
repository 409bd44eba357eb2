"""Selection: each step adds to the animals' fitness, until their children replace them."""

import math
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from . import measures
from .agents import set_last_move
from .ecology import selection
from .parameters.arrays import FloatArray

if TYPE_CHECKING:
    from .model import SelfishHerd

_RANDOM_STREAM = 3


def advance_generation(model: SelfishHerd, step: int, generation_length: int) -> None:
    """Add the current ``step`` to every animal's totals, and replace a generation that ends."""
    animals = model.animals
    areas = model.herd.full_areas
    disc_area = math.pi * model.vision_radius**2
    previous_totals = chain.from_iterable([animal.life_totals for animal in animals])
    totals = np.fromiter(previous_totals, float, 3 * len(animals)).reshape(-1, 3)
    totals += np.array(
        [
            np.ones(len(areas)),
            selection.compute_food_intake(areas, model.appetite),
            areas / disc_area,
        ]
    ).T
    for animal, animal_totals in zip(animals, totals.tolist(), strict=True):
        animal.life_totals = animal_totals
    ages, meals, exposures = totals.T
    log_fitnesses = selection.compute_log_fitness(meals / ages, exposures / ages, model.danger)
    model.mean_fitness = measures.compute_mean(np.exp(log_fitnesses))
    if animals and step % generation_length == 0:
        _replace_generation(model, step, log_fitnesses, disc_area)


def _replace_generation(
    model: SelfishHerd, step: int, log_fitnesses: FloatArray, max_target: float
) -> None:
    """Put a mutated child at each animal's position, with parents drawn by fitness."""
    rng = np.random.default_rng([model.random_seed, _RANDOM_STREAM, step])
    animals = model.animals
    moves = model.velocities.tolist()
    children = []
    for replaced, row in zip(animals, selection.sample_parents(log_fitnesses, rng), strict=True):
        child = animals[row].make_child(replaced.pos, replaced.heading)
        child.parent_id = animals[row].unique_id
        children.append(child)
    inherited_targets = np.array([child.target_area for child in children])
    targets = selection.mutate_targets(inherited_targets, model.mutation, max_target, rng).tolist()
    for replaced, child, target, move in zip(animals, children, targets, moves, strict=True):
        child.target_area = target
        set_last_move(child, move)
        replaced.remove()
