"""Qualisys' 6D text."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation
from synthetic import codes, k_of, steady

from wavetank.analysis import analyse
from wavetank.tank import make_tank, read_record

PROBES, OMEGA = {"A": 5.0, "B": 5.22, "C": 5.6}, 2 * np.pi / 1.25


def write_camera(path, late, timed):
    """A body that heaves and pitches about a point 0.3 m behind its markers' origin, and is turned by a right angle."""
    time = np.arange(1100) / 30
    phase, size = OMEGA * (time - late) - k_of(OMEGA, 0.6) * 8, np.clip(time - 1, 0, 1)
    turned = Rotation.from_euler("y", (0.05 * size * np.sin(phase))[:, None]) * Rotation.from_euler("z", np.pi / 2)
    place = np.outer(0.02 * size * np.cos(phase), [0, 0, 1]) + np.array([8, 0, 0.1]) - turned.apply([0, -0.3, 0])
    values = np.column_stack(
        [
            1000 * place,
            turned.as_euler("ZYX", degrees=True),
            0.4 + 0 * time,
            turned.as_matrix().transpose(0, 2, 1).reshape(-1, 9),
        ]
    )
    values[500:506] = np.where(np.arange(16) == 6, -1, 0)
    names = ["Hull X" if timed else "X", "Y", "Z", "Yaw", "Pitch", "Roll", "Residual", *(f"Rot[{n}]" for n in range(9))]
    head = [
        "NO_OF_FRAMES\t1100",
        "NO_OF_CAMERAS\t4",
        "NO_OF_BODIES\t1",
        "FREQUENCY\t30",
        "DATA_INCLUDED\t6D",
        "BODY_NAMES\tHull",
        "",
    ]
    rows = np.column_stack([np.arange(1100) + 1, time, values]) if timed else values
    np.savetxt(
        path, rows, "%.6f", "\t", header="\n".join([*head, "\t".join(["Frame", "Time"] * timed + names)]), comments=""
    )


@pytest.mark.parametrize(("late", "timed"), [(0.0, True), (0.7, False), (None, True)])
def test_a_tracked_body_at_its_reference_point(tmp_path, late, timed):
    waves = steady(PROBES, 1.25, 0.04, kr=0.3, duration=34)
    table = np.column_stack([np.arange(1700) / 50, *waves.values()])
    np.savetxt(tmp_path / "run.csv", table, delimiter=",", header="time,A [m],B [m],C [m]", comments="")
    write_camera(tmp_path / "run_6D.tsv", late or 0, timed)
    channels = [
        {"name": "heave", "kind": "motion", "axis": "z", "point": [0, -0.3, 0]},
        {"name": "pitch", "kind": "rotation", "axis": "y"},
    ]
    channels = [each | {"tracked": "Hull", "delay": late} for each in channels]
    tank = make_tank(
        depth=0.6,
        probes=PROBES,
        structure={"kind": "other", "x": 8},
        channel=channels,
        record={"camera": "{run}_6D.tsv"},
    )
    result = analyse(tmp_path / "run.csv", tank)
    heave, pitch = result.channels.values()
    assert (heave.rao.value, pitch.rao.value) == approx((1, 2.5), rel=0.01)
    phases = [each.phase and each.phase.value for each in (heave, pitch)]
    assert phases == ([None, None] if late is None else approx([0, -90], abs=2))
    assert ("camera_start" in codes(result)) == (late is None)
    Path(tmp_path / "run_6D.tsv").unlink()
    without = analyse(tmp_path / "run.csv", tank)
    assert (without.channels["heave"].rao, without.kr.value) == (None, approx(0.3, abs=0.01))


def test_a_real_export_with_three_bodies_and_lost_frames(data):
    record = read_record(data / "sensors" / "motion-capture" / "swing_6D.tsv")
    rows = [row for row, channel in enumerate(record.channels) if channel.name.endswith(" X")]
    lost = np.flatnonzero(np.isnan(record.values[rows[1]])) + 1
    assert (record.rate, len(rows), lost.tolist()) == (256, 3, list(range(898, 905)))
    assert "lost_frames" in codes(record)
