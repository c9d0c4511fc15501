"""A model's channels in the window."""

import os
from pathlib import Path

import numpy as np
from pytest import approx
from windows import QUICK, REVIEW, SET_UP, cells, until

from wavetank.tank import read_record, read_tank, record_run

FLOATING = """
tank = { depth = 0.8, length = 20 }
structure = { kind = "section", x = 10.5, outline = [[-0.2, 0.05], [-0.15, -0.15], [0.15, -0.15], [0.2, 0.05]] }
body = { width = 0.6, free = ["heave"], damping = [0, 30, 0] }
probe = [{ name = "A", x = 8.0 }, { name = "B", x = 8.22 }, { name = "C", x = 8.6 }, { name = "D", x = 12.5 }]
channel = [{ name = "heave", kind = "motion", axis = "z" }, { name = "Fx", kind = "force", axis = "x" }]
record = { rate = 25 }
device = { simulated = { realtime = false, period = 1.1, height = 0.02, waves = "irregular", beach = 0 } }
"""


def shown(window, path):
    review = window.review.controller
    window.tabs.setCurrentIndex(REVIEW)
    review.open(Path(path))
    until(lambda: review.opened and review.opened.path.name == path and not review.busy)
    window.review.view.setCurrentIndex(2)
    window.review.tables.setCurrentWidget(window.review.views["Channels"])
    if folder := os.environ.get("WAVETANK_PICTURES"):
        until(window.review.channels.isVisible)
        window.grab().save(str(Path(folder, f"{path}.png")))
    return review.result


def test_review_shows_a_response_and_a_decay(monitor, converting_here):
    window = monitor(QUICK)
    Path("floating.toml").write_text(FLOATING)
    record_run("sea.h5", "floating.toml", duration=300)
    result = shown(window, "sea.h5")
    assert cells(window.review.views["Channels"])[0][:3] == ["heave", "RAO", str(result.channels["heave"].rao)]
    assert window.review.channels.response.isVisible()

    time = np.arange(1500) / 50
    roll = 10 * np.exp(-0.1 * np.maximum(time - 3, 0)) * np.cos(4 * np.maximum(time - 3, 0))
    np.savetxt("decay.csv", np.column_stack([time, roll]), delimiter=",", header="time,roll [deg]", comments="")
    text = 'tank = { depth = 1 }\nanalysis = { kind = "decay" }\nchannel = [{ name = "roll", kind = "rotation" }]'
    Path("decay.toml").write_text(text)
    window.review.controller.tank_file = Path("decay.toml")
    assert shown(window, "decay.csv").channels["roll"].natural_period.value == approx(np.pi / 2, rel=0.002)
    assert len(window.review.channels.trace.item.listDataItems()) == 2
    assert not window.review.channels.response.isVisible()


def test_the_set_up_makes_a_section(monitor):
    window = monitor(QUICK)
    window.tabs.setCurrentIndex(SET_UP)
    for key, text in {"kind": "section", "length": "0.4", "draft": "0.2", "bilge": "0.05"}.items():
        window.setup.pages.forms["structure"].set_text(key, text)
    window.setup.save.click()
    until(lambda: read_tank("tank.toml").structure.kind == "section" and not window.session.connecting)
    assert (read_tank("tank.toml").structure.bilge, read_tank("tank.toml").structure.height) == (0.05, None)


WALL = """
tank = { depth = 0.5, length = 20 }
structure = { kind = "wall", x = 12.0 }
loads = { pressures = ["P1", "P2"] }
record = { rate = 50 }
device = { simulated = { speed = 10.0, start = 0.0 } }
"""
for name, x in {"A": 8.0, "B": 8.22, "C": 8.6}.items():
    WALL += f'[[probe]]\nname = "{name}"\nx = {x}\n'
for name, height in {"P1": 0.2, "P2": 0.5}.items():
    WALL += f'[[channel]]\nname = "{name}"\nkind = "pressure"\nunit = "Pa"\ngain = 2000\n'
    WALL += f"above_bed = {height}\nrate = 2000\n"


def test_the_monitor_shows_and_records_a_fast_group(monitor, converting_here):
    window = monitor(WALL)
    session = window.session
    until(lambda: window.live.traces.newest > 20 and session.latest and session.latest.end > 15)
    assert [lane.name for lane in window.live.traces.plot.lanes] == ["A", "B", "C", "P1", "P2"]
    assert "not_analysed" not in {warning.code for warning in session.latest.warnings}
    assert (window.setup.channels.cell(1, "rate").text(), window.setup.unsaved) == ("2000", False)
    window.bar.record.click()
    until(lambda: session.recorder and session.recorder.seconds > 2)
    if folder := os.environ.get("WAVETANK_PICTURES"):
        window.grab().save(str(Path(folder, "fast.png")))
    window.close_down()
    run = read_record("run-001.h5")
    assert (run.other_rates[0].values.shape, run.run.gaps) == ((2, 40 * run.samples), ())
