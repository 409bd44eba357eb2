"""Smooth herds that follow the benchmarks' rules so strongly that no verdict depends on the seed.

Herds are chaotic, so a different processor acts as a different seed. HERD_SEED sets the seed.
"""

import os
import runpy
from functools import cache

import numpy as np
from manual import ROOT

from selfish_herd_mesa.tracks import Analysis, read_tracks

SEED = int(os.environ.get("HERD_SEED", "7"))
FPS = 4
TARGET_AREA = 100.0
GRADIENT_RULE = "follows the slope of its area"
INDEPENDENT_RULE = "ignores the others, in a tank"
_HERDS = runpy.run_path(str(ROOT / "benchmarks" / "smooth_herds.py"))
_ANIMAL_COUNT = 20
_SPEED = 4.0
_VISION_RADIUS = 25
_BURN_IN_SECONDS = 10


@cache
def simulate_recording(rule, seconds=200):
    """Return (frames, animals, 2) positions at FPS, with the tracking errors of a video.

    Every animal decides in every frame, and none rests.
    """
    rng = np.random.default_rng(SEED)
    normalize = _HERDS["normalize_vectors"]
    indices = np.arange(_ANIMAL_COUNT)
    positions, velocities = rng.normal(0, [[[15]], [[2]]], (2, _ANIMAL_COUNT, 2)) @ [1, 1j]
    apply_rule = _HERDS["RULES"].get(rule, rule)
    trajectory = []
    for _ in range((_BURN_IN_SECONDS + seconds) * FPS):
        headings = normalize(velocities)
        scene = _HERDS["Observation"](
            positions, headings, indices, TARGET_AREA, _VISION_RADIUS, 10, None
        )
        steering, speed_factors = apply_rule(scene)
        centre_offsets = positions if rule == INDEPENDENT_RULE else positions - positions.mean()
        is_outside = np.abs(centre_offsets) > 45
        directions = normalize(1.5 * headings + steering - normalize(centre_offsets) * is_outside)
        noise = np.exp(rng.normal(0, 0.3, (_ANIMAL_COUNT, 2)) @ [1, 1j])
        velocities = velocities + 0.7 * (_SPEED * speed_factors * directions * noise - velocities)
        positions = positions + velocities / FPS
        trajectory.append(positions)
    coordinates = _HERDS["convert_to_xy"](np.array(trajectory[_BURN_IN_SECONDS * FPS :]))
    herd = _HERDS["SimulatedHerd"](coordinates, FPS, TARGET_AREA)
    return _HERDS["add_tracking_errors"](herd, SEED, jitter=0.03)


def analyse_rule(rule, sample=2000, **settings):
    """Provide the true vision settings, which halves the search. A setting of None is searched."""
    settings = {"unit": 1, "vision_radius": _VISION_RADIUS, "field_of_view": 360} | settings
    return Analysis(read_tracks(simulate_recording(rule), fps=FPS), sample=sample, **settings)


def fit_rule(rule, **settings):
    return analyse_rule(rule, **settings).fit
