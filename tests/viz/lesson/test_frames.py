"""The serialization of frames."""

import pytest

from selfish_herd_mesa import SelfishHerd
from selfish_herd_mesa.viz.lesson import frames


@pytest.mark.parametrize("by_angle", [False, True])
def test_frames_cross_the_periodic_boundary(by_angle):
    model = SelfishHerd.from_state([(2, 5), (990, 5), (500, 500)], torus=True, arena_size=1000)
    snapshot = frames.FrameSnapshot(model, include_best_probes=True)
    expected_area = pytest.approx(model.herd.full_areas[0])
    frame = frames.serialize_frame(snapshot, ["pairs"], "auto")
    assert frame["period"] == 1000
    assert frame["pairs"] == [[0, 1]]
    inspection = frames.serialize_inspection(snapshot, 0, include_full_domain=True)
    assert inspection["wholeArea"] == expected_area
    last_stage = frames.serialize_construction(snapshot, 0, full_domain=True, by_angle=by_angle)[-1]
    assert last_stage["row"] == 1
    assert last_stage["area"] == expected_area
    assert frames.serialize_strike((999, 5), model.strike((999, 5)))["victim"] == [1002, 5]
