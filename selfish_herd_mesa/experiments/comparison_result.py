"""Statistics of a comparison: each rule's single-rule herd, and each mutant's relative risk."""

from typing import Any, NamedTuple

import pandas as pd

from ..numerics import compute_t_critical
from ..parameters.arrays import FloatArray
from .risk_intervals import compute_risk_interval, estimate_coverage

HERD_MEASURES = ("groups", "largest_group", "domain_area", "speed", "risk_gini")


class _PairingRisks(NamedTuple):
    """The risks, or the strike counts, in the runs of one pairing."""

    mutant_means: FloatArray
    """The mean over the mutants, with shape (runs,)."""
    animal_risks: list[FloatArray]
    """An array of shape (n_agents,) for each run."""
    mutant_count: int


class ComparisonResult(NamedTuple):
    """The runs of a comparison, and its settings."""

    runs: pd.DataFrame
    """A row for each resident rule, mutant rule and seed, with the columns of ``runs.csv``.

    In addition, ``mutants`` is the number of mutants, and ``risks`` is each animal's relative risk.
    With a predator, ``strikes_on_each`` is each animal's strike count, and is scored instead.
    """
    settings: dict[str, Any]
    """The values of ``compare.json``, except ``finished``."""

    @property
    def has_predator(self) -> bool:
        """Whether the runs counted a predator's strikes."""
        return "strikes" in self.runs

    def summarize_herds(self) -> pd.DataFrame:
        """Average each measure over the runs in which all animals follow the same rule.

        Returns:
            A table indexed by ``herd`` and ``measure``. Its columns are ``mean`` and the
            ``half_width`` of Student's 95% interval, both in the measure's unit.
        """
        names = [*HERD_MEASURES, "strikes"] if self.has_predator else list(HERD_MEASURES)
        long_table = self._get_single_rule_runs().melt(["herd"], names, var_name="measure")
        values = long_table.groupby(["herd", "measure"], sort=False)["value"]
        statistics = values.agg(["mean", "sem", "count"])
        half_width = statistics["sem"] * compute_t_critical(statistics["count"])
        return statistics[["mean"]].assign(half_width=half_width)

    def compute_mutant_risks(self) -> pd.DataFrame:
        """Estimate the mutants' relative risk in each pairing, where 1 is the herd's mean.

        Returns:
            A table indexed by ``herd`` and ``mutant``. Its columns are ``mean`` and the bounds
            ``low`` and ``high`` of the 95% interval.
        """
        intervals = {
            pairing: compute_risk_interval(*self._extract_risks(runs))
            for pairing, runs in self.runs.groupby(["herd", "mutant"], sort=False)
        }
        index = pd.MultiIndex.from_tuples(intervals, names=["herd", "mutant"])
        return pd.DataFrame(intervals.values(), index, ["mean", "low", "high"], float)

    def estimate_interval_coverage(self) -> pd.DataFrame:
        """Estimate how often the intervals contain 1 if the mutants follow the residents' rule.

        Returns:
            A table indexed by rule. The columns ``wilson`` and ``student`` are the fractions for
            the reported interval and for Student's.
        """
        coverage = {}
        for rule, runs in self._get_single_rule_runs().groupby("herd", sort=False):
            risks = self._extract_risks(runs)
            coverage[rule] = estimate_coverage(risks.animal_risks, risks.mutant_count)
        return pd.DataFrame.from_dict(coverage, "index", columns=["wilson", "student"])

    def _get_single_rule_runs(self) -> pd.DataFrame:
        """Return the runs in which the mutants follow the residents' rule."""
        return self.runs[self.runs["herd"] == self.runs["mutant"]]

    def _extract_risks(self, runs: pd.DataFrame) -> _PairingRisks:
        """Return the scored quantity of one pairing's ``runs``: strikes or relative risks."""
        mutant_count = int(runs["mutants"].iloc[0])
        if self.has_predator:
            mutant_means = runs["strikes_on_mutants"] / mutant_count
            animal_risks = runs["strikes_on_each"]
        else:
            mutant_means = runs["relative_risk"]
            animal_risks = runs["risks"]
        return _PairingRisks(mutant_means.to_numpy(), list(animal_risks), mutant_count)
