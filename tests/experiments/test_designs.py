from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from manual import ROOT, read_code_blocks

from selfish_herd_mesa import ParameterError, SelfishHerd
from selfish_herd_mesa.experiments import sweep

run_short_sweep = partial(sweep, processes=1, steps=3)
DESIGN = pd.DataFrame(
    {"target_area": [300, 100, 300, 200], "n_agents": [5, 3, 5, 4]}, index=[9, 9, 2, 0]
)


@pytest.mark.parametrize(
    "design",
    [
        DESIGN,
        DESIGN.to_dict("records"),
        DESIGN.to_records(index=False),
        DESIGN.set_index("n_agents"),
        [row for _, row in DESIGN.iterrows()],
    ],
)
def test_result_keeps_the_order_and_duplicates_of_the_design(design):
    table = run_short_sweep(design, runs=2)
    assert table["design_row"].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert table["random_seed"].tolist() == [0, 1] * 4
    assert table["final_count"].tolist() == [5, 5, 3, 3, 5, 5, 4, 4]
    last_row = table.iloc[-1]
    model = SelfishHerd(**last_row[: table.columns.get_loc("steps")])
    for _ in range(3):
        model.step()
    assert model.target_area == 200
    assert np.mean(model.datacollector.model_vars["mean_area"][1:]) == last_row["mean_area"]


class CulledHerd(SelfishHerd):
    def __init__(self, n_agents=6, culled=(0,), **kwargs):
        super().__init__(n_agents, **kwargs)
        for index in culled:
            self.animals[index].remove()


def test_row_may_set_its_seed_and_omitted_parameters_take_defaults(tmp_path):
    rows = [{"culled": [0, 1], "random_seed": 7}, {"n_agents": 3}, {}]
    for design in (rows, pd.DataFrame(rows)):
        table = run_short_sweep(design, model=CulledHerd, runs=2, out=tmp_path)
        assert table["final_count"].tolist() == [4, 4, 2, 2, 5, 5]
        assert table["random_seed"].tolist() == [7, 8, 0, 1, 0, 1]


def test_failed_run_keeps_its_row_in_the_result():
    design = [{"rule": "custom_rules:FailsOnSeedOne", "random_seed": seed} for seed in (2, 1, 0)]
    with pytest.warns(RuntimeWarning, match="row 1: .* no heading today"):
        table = run_short_sweep(design)
    assert table["random_seed"].tolist() == [2, 1, 0]
    assert table["mean_speed"].isna().tolist() == [False, True, False]
    assert table["run_error"].dropna().to_dict() == {
        1: "ArithmeticError: no heading today (custom_rules.py, line 14)"
    }


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ([], "no rows"),
        (DESIGN[:0], "no rows"),
        (DESIGN.to_numpy(), "pandas DataFrame"),
        ("design.csv", "pandas DataFrame"),
        (DESIGN.rename(columns={"n_agents": "n_agent"}), "Did you mean 'n_agents'"),
        (DESIGN.set_axis(["n_agents"] * 2, axis=1), "two columns"),
        ([{}, {"probe_range": 3.7}], "row 1 of the design: probe_range .* Round"),
        ([{"target_area": [1, 2]}], "row 0 of the design: target_area"),
        ([{}, {}, {"max_target_area": 1}], "row 2 of the design: max_target_area"),
    ],
)
def test_invalid_design_is_rejected_with_its_row(design, message):
    with pytest.raises(ParameterError, match=message):
        run_short_sweep(design)


SWEEP_COMMAND = "sweep --design design.csv --steps 3 --processes 1 --out out"


def test_command_fills_empty_cells_from_flags_and_resumes_an_extended_design(run_cli):
    Path("design.csv").write_text("Target area (BL²);left_bias;notes\n300;0,25;a\n100;;b\n")
    flags = f"{SWEEP_COMMAND} --n-agents 4 --left-bias 1 --seed 5"
    output = run_cli(flags)
    assert "ignored 'notes'" in output
    assert "2 runs done now" in output
    Path("design.csv").write_text("target_area,left_bias\n100,\n7,0\n300,0.25\n100,1\n")
    assert "1 runs done now" in run_cli(flags)
    column_names = ["design_row", "target_area", "left_bias", "n_agents", "random_seed"]
    assert pd.read_csv("out/summary.csv")[column_names].to_numpy().tolist() == [
        [0, 100, 1, 4, 5],
        [1, 7, 0, 4, 5],
        [2, 300, 0.25, 4, 5],
        [3, 100, 1, 4, 5],
    ]
    assert Path("out/summary.png").exists()
    assert "n_agents=4, not 5" in run_cli(f"{SWEEP_COMMAND} --n-agents 5", 2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--n-agents 3", "every row of the design gives n_agents"),
        ("--left-bias 0,1", "takes one value"),
        ("--arena-size 4", "row 3 of the design: arena_size"),
    ],
)
def test_ineffective_or_conflicting_flag_is_rejected(run_cli, flags, message):
    Path("design.csv").write_text("n_agents\n4\n50\n")
    assert message in run_cli(f"{SWEEP_COMMAND} {flags}", 2)


def test_documented_sensitivity_analysis_ranks_the_target_above_the_control():
    code_blocks = read_code_blocks(ROOT / "docs" / "sweeps.md", "python")
    (code,) = (block for block in code_blocks if "sobol_indices" in block)
    namespace = {"sweep": sweep}
    exec(code, namespace)
    target_index, control_index = namespace["indices"].total_order
    assert control_index < 0.25 < 0.6 < target_index
