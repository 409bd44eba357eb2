"""Compare model.step() with other methods of measuring its 30,000 probe domains, on one thread.

python benchmarks/step.py    (needs the benchmark extra)
"""

import os

os.environ["NUMBA_NUM_THREADS"] = "1"

import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import shapely
from pyvoro2 import _core2d  # the compiled module, which skips pyvoro2's validation in Python

from selfish_herd_mesa import PRESETS, Animal, SelfishHerd, domain

PRESET_NAMES = ("crystal", "liquid", "caving-in", "pair-flying", "gas")
SAMPLED_ANIMAL_COUNT = 3  # the slow methods are timed on these, and extrapolated to the herd
VISION_RADIUS = 100


class DomainQueryingAnimal(Animal):
    """Follows the target rule unless it has few neighbours."""

    def choose(self) -> float | None:
        """Query the domain's shape before choosing a heading."""
        return super().choose() if len(self.domain().neighbours) > 2 else None


class AdaptiveAnimal(Animal):
    """Moves its target towards its area."""

    def step(self) -> None:
        """Read the area, and assign the target."""
        self.target_area += (self.area - self.target_area) / 1000


class DriftingAnimal(Animal):
    """Makes a second move, which invalidates the herd's areas for the next animal."""

    def step(self) -> None:
        """Read the area, and move."""
        self.position += (1e-6 * self.area, 0)


class NeighbourQueryingAnimal(Animal):
    """Follows the target rule unless it is crowded."""

    def choose(self) -> float | None:
        """Query Mesa's space before choosing a heading."""
        return super().choose() if len(self.model.space.get_neighbors(self.pos, 20)) < 9 else None


ONE_HUNTER: dict[str, object] = {"n_hunters": 1, "handling_time": 0}
FEATURES = {
    "A tenth are mutants": {"mutant_share": 0.1, "mutant_target_area": 0},
    "One strike a step": {"strike_rate": 1},
    "Every animal is recorded": {"record_agents": True},
    "Every animal calls `domain()`": {"rule": DomainQueryingAnimal},
    "Every animal calls `space.get_neighbors()`": {"rule": NeighbourQueryingAnimal},
    "Every `step()` reads `area` and assigns `target_area`": {"rule": AdaptiveAnimal},
    "Every `step()` reads `area` and moves": {"rule": DriftingAnimal},
    "One hunter": ONE_HUNTER,
    "One hunter, and every animal can flee": ONE_HUNTER | {"rule": "fleeing"},
    "One hunter, and every animal can huddle": ONE_HUNTER | {"rule": "huddling"},
    "Ten hunters": ONE_HUNTER | {"n_hunters": 10},
    "Ten hunters, and every animal can flee": ONE_HUNTER | {"n_hunters": 10, "rule": "fleeing"},
    "Ten hunters, and every animal can huddle": ONE_HUNTER | {"n_hunters": 10, "rule": "huddling"},
    "Selection": {"generation_length": 150},
    "Every animal anticipates, at depth 1": {"rule": "anticipating"},
    "Every animal anticipates, at depth 3": {"rule": "anticipating", "anticipation": 3},
}


def time_call(function: Callable[[], object], repeat_count: int = 1) -> float:
    """Return the median CPU seconds of a call of ``function``."""
    durations = []
    for _ in range(repeat_count):
        start_time = time.process_time()
        function()
        durations.append(time.process_time() - start_time)
    return statistics.median(durations)


def build_half_plane(point: np.ndarray, normal: np.ndarray) -> shapely.Polygon:
    """Return a large rectangle with an edge through ``point``, whose outward normal is given."""
    outward = normal * 5 * VISION_RADIUS / np.hypot(*normal)
    outward_x, outward_y = outward
    tangent = np.array([-outward_y, outward_x])
    return shapely.Polygon(
        [point + tangent, point - tangent, point - tangent - outward, point + tangent - outward]
    )


def compute_shapely_areas(model: SelfishHerd, row: int, probes: np.ndarray) -> list[float]:
    """Clip a 64-sided disc, nearest bisector first, until no bisector can intersect the cell."""
    others = np.delete(model.positions, row, axis=0)
    heading = model.headings[row]
    view = build_half_plane(model.positions[row], -np.array([np.cos(heading), np.sin(heading)]))
    areas = []
    for probe in probes:
        cell = shapely.Point(probe).buffer(VISION_RADIUS) & view
        distances = np.hypot(*(others - probe).T)
        for index in np.argsort(distances):
            cell_radius = np.hypot(*(shapely.get_coordinates(cell) - probe).T).max(initial=0)
            if distances[index] > 2 * cell_radius:
                break
            if distances[index] > 0:
                cell &= build_half_plane((others[index] + probe) / 2, others[index] - probe)
        areas.append(cell.area)
    return areas


def compute_reference_areas(model: SelfishHerd, row: int, probes: np.ndarray) -> list[float]:
    """Call this package's Python implementation once per probe."""
    arguments = model.positions, row, model.headings
    return [domain(*arguments, probe=probe, field_of_view=180).area for probe in probes]


def time_voro(model: SelfishHerd, probes: np.ndarray) -> float:
    """Time Voro++'s ghost cells on its fastest grid. It clips to neither a disc nor a wedge.

    Each animal needs a separate call, because it must be excluded from its own probes' sites.
    """
    lower_corner = model.positions.min(axis=0) - 2 * VISION_RADIUS
    upper_corner = model.positions.max(axis=0) + 2 * VISION_RADIUS
    limits = tuple(zip(lower_corner, upper_corner, strict=True))
    site_ids = np.arange(len(probes) - 1, dtype=np.int32)
    site_sets = [np.delete(model.positions, row, axis=0) for row in range(len(probes))]

    def compute_cells(block_count: int, stride: int) -> None:
        options = limits, (block_count, block_count), (False, False), 8, (False, False, False)
        for sites, queries in zip(site_sets[::stride], probes[::stride], strict=True):
            _core2d.ghost_box_standard(sites, site_ids, *options, queries)

    best_block_count = min(
        (1, 2, 4, 8, 16), key=lambda count: time_call(partial(compute_cells, count, 20))
    )
    return time_call(partial(compute_cells, best_block_count, 1))


def compare_methods(model: SelfishHerd) -> list[str]:
    """Return the time of a step, and each other method's time as a multiple of it."""
    step_seconds = time_call(model.step, 101)
    rows = np.arange(len(model.positions))
    probes = np.array([animal.probes.positions.reshape(-1, 2) for animal in model.agents])
    durations = [time_call(partial(model.herd.areas_at, rows, probes), 5), time_voro(model, probes)]
    for method in (compute_reference_areas, compute_shapely_areas):
        samples = [
            time_call(partial(method, model, row, probes[row]))
            for row in range(SAMPLED_ANIMAL_COUNT)
        ]
        durations.append(statistics.mean(samples) * len(rows))
    ratios = [float(f"{duration / step_seconds:.2g}") for duration in durations]
    return [f"{step_seconds * 1000:.1f} ms", *(f"{ratio:,.0f}×" for ratio in ratios)]


def measure_feature_cost(initial_model: SelfishHerd, parameters: dict[str, object]) -> float:
    """Return the time of a step with ``parameters`` over that without, timed alternately."""
    create_model = partial(
        SelfishHerd.from_state, initial_model.positions, initial_model.headings, random_seed=0
    )
    baseline = create_model(**PRESETS["liquid"])
    variant = create_model(**PRESETS["liquid"] | parameters)
    return statistics.median(time_call(variant.step) / time_call(baseline.step) for _ in range(101))


def run_burn_in(preset: str) -> SelfishHerd:
    """Return a model of ``preset`` after 3000 steps."""
    model = SelfishHerd(random_seed=0, **PRESETS[preset])
    for _ in range(3000):
        model.step()
    return model


if __name__ == "__main__":
    print("| Herd | Our step | Every probe, compiled | Voro++ ", end="")
    print("| Python reference | Shapely clipping |")
    print("|---|---|---|---|---|---|")
    models = {}
    for name in PRESET_NAMES:
        models[name] = run_burn_in(name)
        print(f"| {name} | {' | '.join(compare_methods(models[name]))} |", flush=True)
    print("\n| Extra | Cost in plain steps |\n|---|---|")
    for name, parameters in FEATURES.items():
        print(f"| {name} | {measure_feature_cost(models['liquid'], parameters):.1f} |")
