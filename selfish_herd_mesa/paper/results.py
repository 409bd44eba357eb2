"""The stored results that the report reads, and the queries that select runs from them."""

from typing import Any, NamedTuple

import pandas as pd

from ..parameters import select_non_default_parameters
from .aggregation import group_runs
from .plan import CLAIM_BATCHES, Scale
from .recorded_run import RecordedRun
from .targets import LIQUID_TARGET


class PaperResults(NamedTuple):
    """The results of all of the paper's experiments."""

    scale: Scale
    forward_view_summary: pd.DataFrame
    """A row for each of our runs at the parameters of ``FORWARD_VIEW_REFERENCE``."""
    full_view_summary: pd.DataFrame
    """A row for each of our runs at the parameters of ``FULL_VIEW_REFERENCE``."""
    batches: dict[str, list[RecordedRun]]
    """The runs of each batch, by its key in ``plan.select_batches``."""

    def get_runs(self, target_area: float = LIQUID_TARGET, **parameters: Any) -> list[RecordedRun]:
        """Return the runs in ``CLAIM_BATCHES`` with these parameters, and defaults otherwise."""
        requested = select_non_default_parameters({"target_area": target_area, **parameters})
        return [
            run
            for batch_name in CLAIM_BATCHES
            for run in self.batches[batch_name]
            if select_non_default_parameters(run.parameters | {"random_seed": None}) == requested
        ]

    def get_retest_runs(self, target_area: float) -> list[RecordedRun]:
        """Return the runs at ``target_area`` whose seeds are reserved for revised tests."""
        runs = self.batches["retest-long"] + self.batches["retest"]
        return [run for run in runs if run.parameters["target_area"] == target_area]

    def get_study_runs(
        self, variant: dict[str, Any], batch_name: str, target_area: float
    ) -> list[RecordedRun]:
        """Return a study batch's runs at ``target_area``, for a value of ``PROBE_VARIANTS``."""
        return [
            run
            for run in group_runs(self.batches[batch_name], "target_area")[target_area]
            if all(run.parameters.get(name) == variant.get(name) for name in ("rule", "max_turn"))
        ]
