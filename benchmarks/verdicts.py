"""Print the outcome and the verdict of each part of the lesson.

python benchmarks/verdicts.py                               (20 seeds; 15 minutes of one core)
python benchmarks/verdicts.py "lesson=9&target_area=3000"   (only these query strings)
python benchmarks/verdicts.py sliders                       (one seed, over each control's range)
"""

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import product
from urllib.parse import urlencode

from selfish_herd_mesa.numerics import subsample_indices
from selfish_herd_mesa.viz.lesson.content import serialize_content
from selfish_herd_mesa.viz.lesson.parts import LESSON_PARTS
from selfish_herd_mesa.viz.lesson.session import LessonSession

SEEDS = range(1, 21)
VARIANT_QUERIES = ("lesson=9&target_area=3000", "lesson=10&danger=60")


def run_part(query: str) -> str:
    """Run the part in ``query`` to its verdict, print that, and return the observed choice."""
    session = LessonSession()
    if errors := session.load_query(query):
        sys.exit(" ".join(errors))
    session.start_sweep()
    while not session.step():
        pass
    choice_index, text = session.trial_result
    choice = "nothing" if choice_index is None else session.trial.choices[choice_index]
    print(f"{query}, step {session.model.steps}: [{choice}] {text}", flush=True)
    return choice


def iterate_control_queries() -> Iterator[str]:
    """Yield query strings for a grid over the full range of each part's controls."""
    session = LessonSession()
    for part in LESSON_PARTS.keys() - {"5"}:  # part 5 already sweeps its slider
        session.load_part(part)
        controls = serialize_content(session)["controls"]
        values_by_name = {}
        for control in controls:
            values = control.get("stops") or [value for value, _ in control["options"]]
            indices = subsample_indices(len(values), 9 if len(controls) == 1 else 3)
            values_by_name[control["name"]] = [values[index] for index in indices]
        for combination in product(*values_by_name.values()) if controls else ():
            yield urlencode({"lesson": part, **dict(zip(values_by_name, combination, strict=True))})


if __name__ == "__main__":
    if sys.argv[1:] == ["sliders"]:
        for query in sorted(iterate_control_queries()):
            run_part(query)
        sys.exit()
    queries = sys.argv[1:] or [*(f"lesson={part}" for part in LESSON_PARTS), *VARIANT_QUERIES]
    counts_by_query = {
        query: Counter(run_part(f"{query}&random_seed={seed}") for seed in SEEDS)
        for query in queries
    }
    for query, choice_counts in counts_by_query.items():
        print(query, dict(choice_counts))
