"""The trial of a herd whose ``target_area`` exceeds the area that an animal can see."""

from ....core import mesa_adapter
from ....model import SelfishHerd
from ....parameters.formatting import format_noun_count
from ...style import LINE_COLOURS
from ..charts import ChartSpec, build_count_axis, build_line, build_time_series_chart
from ..colouring import compute_group_sizes
from .base import LessonTrial, ResumeAction, TrialResult


class ScatteringTrial(LessonTrial):
    """Counts the lone animals and the pairs, with the same grouping as the herd view."""

    duration_steps = 4000
    resume_action = ResumeAction.RESET_MODEL
    _SAMPLE_INTERVAL = 50  # steps

    def __init__(self, model: SelfishHerd) -> None:
        super().__init__(model)
        self.group_samples: list[tuple[int, int, int]] = []  # step, largest group, lone animals
        self._record_groups()

    def _record_groups(self) -> None:
        sizes = compute_group_sizes(self.model.herd)
        step = mesa_adapter.get_step_count(self.model)
        self.group_samples.append((step, int(sizes.max()), int((sizes == 1).sum())))

    def record_step(self) -> None:
        super().record_step()
        if self.recorded_step_count % self._SAMPLE_INTERVAL == 0:
            self._record_groups()

    def build_charts(self) -> list[ChartSpec]:
        steps, largest_sizes, lone_counts = zip(*self.group_samples, strict=True)
        largest_line = build_line(
            "in the largest group",
            steps,
            largest_sizes,
            LINE_COLOURS["largest_group"],
            legend_value=largest_sizes[-1],
        )
        lone_line = build_line(
            "alone",
            steps,
            lone_counts,
            LINE_COLOURS["alone"],
            legend_value=lone_counts[-1],
            dashed=True,
        )
        y_axis = build_count_axis(len(self.model.animals), 10)
        return [build_time_series_chart("Animals", [largest_line, lone_line], y_axis)]

    def compute_result(self) -> TrialResult:
        sizes = compute_group_sizes(self.model.herd)
        lone_count = int((sizes == 1).sum())
        pair_count = int((sizes == 2).sum()) // 2
        text = (
            f"{self._format_step()}, with a target of {self.model.target_area:,.0f} BL², the "
            f"largest group held {sizes.max()} of the {len(sizes)}. The herd had "
            f"{format_noun_count(lone_count, 'lone animal')} and "
            f"{format_noun_count(pair_count, 'pair')}."
        )
        if lone_count > len(sizes) / 2:
            text += " It has turned to *gas*."
        return TrialResult(None, text)
