"""A plunger from the tank file to the waves: generating, limits, planning, the simulator and the calibration."""

import numpy as np
import pytest
from pytest import approx

from wavetank.analysis import analyse, calibrate_wavemaker, design_absorber, plan
from wavetank.tank import InputError, generate_signal, make_tank, record_run
from wavetank.tank.wavemaker.playback.checks import other_tank_notices
from wavetank.theory.paddles.plunger import Plunger

pytestmark = pytest.mark.usefixtures("converting_here")

WEDGE = ((0, -0.25), (0.3, 0.15), (0, 0.15))
PLUNGER = {"kind": "plunger", "outline": WEDGE, "stroke": 0.8, "speed": 3.0}
DUCK = PLUNGER | {"kind": "duck", "outline": ((-0.1, 0.05), (-0.1, -0.2), (0.1, -0.2), (0.3, 0.05)), "axis": (0, -0.1)}


def tank_of(body=PLUNGER, **simulated):
    device = {"simulated": {"realtime": False} | simulated}
    return make_tank(depth=0.6, probes={"A": 5.0, "B": 5.2, "C": 5.55}, wavemaker=body, device=device)


def test_the_stroke_is_that_of_the_panel_model():
    signal = generate_signal(tank_of(), period=1.0, height=0.04, duration=20)
    assert signal.stroke == approx(0.04 / abs(Plunger(WEDGE, 0.6).transfer(np.array([2 * np.pi]))[0]), rel=0.002)


def test_the_motion_leads_by_the_phase_of_the_panel_model():
    signal = generate_signal(tank_of(), waves="focused", period=1.0, height=0.03, focus=5.0)
    piston = generate_signal(tank_of({"kind": "piston"}), waves="focused", period=1.0, height=0.03, focus=5.0)
    at_one_hertz = [each.displacement[0] @ np.exp(2j * np.pi * each.time) for each in (piston, signal)]
    transfer = Plunger(WEDGE, 0.6).transfer(np.array([2 * np.pi]))[0]
    assert np.angle(at_one_hertz[0] / at_one_hertz[1]) == approx(np.angle(transfer), abs=0.01)


@pytest.mark.parametrize("wavemaker", [PLUNGER, DUCK])
def test_a_focused_wave_comes_where_it_was_asked_for(wavemaker, tmp_path):
    tank = tank_of(wavemaker)
    signal = generate_signal(tank, waves="focused", period=1.0, height=0.03, focus=5.2)
    focus = analyse(record_run(tmp_path / "run.h5", tank, play=signal, confirmed=True)).focus
    assert (focus.crest.value, focus.x.value) == approx((0.015, 5.2), rel=0.01)


def test_the_calibration_finds_a_weak_drive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tank = tank_of(wavemaker=[[1, 0.8]])
    signal = generate_signal(tank, period=1.0, height=0.03, duration=40)
    correction = calibrate_wavemaker(record_run("run.h5", tank, play=signal, confirmed=True))
    assert correction.overall == approx(0.8, rel=0.01)


def test_a_signal_for_another_outline_is_noticed():
    signal = generate_signal(tank_of(), period=1.0, height=0.03, duration=20)
    assert not other_tank_notices(signal, tank_of())
    wider = PLUNGER | {"outline": ((0, -0.25), (0.4, 0.15), (0, 0.15))}
    assert "another outline" in other_tank_notices(signal, tank_of(wider))[0].message


def test_a_plan_knows_the_near_field():
    assert 0.1875 < plan(tank_of(), [1.0]).waves[0].near_field < 1.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 1.0, "height": 0.03, "duration": 20, "order": 2}, "needs a piston or a flap"),
        ({"waves": "focused", "period": 1.0, "height": 0.03, "focus": 5.0, "rehearse": True}, "piston or flap"),
        ({"waves": "solitary", "height": 0.05}, "need a piston.*has a plunger"),
        ({"period": 2.5, "height": 0.13, "duration": 30}, "leaves the water at 0.25 m"),
    ],
)
def test_signals_that_it_cannot_make_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        generate_signal(tank_of(), **options)


def test_absorption_is_refused():
    with pytest.raises(InputError, match="needs a piston or a flap"):
        design_absorber(tank_of(), gauges=[0.5], delay=0.02, servo=(5, 0.7))


@pytest.mark.parametrize(
    ("wavemaker", "message"),
    [
        ({"kind": "plunger"}, "needs `outline`"),
        ({"kind": "piston", "outline": WEDGE}, "no other kind"),
        (PLUNGER | {"kind": "duck"}, "needs `axis`"),
        (PLUNGER | {"segments": 4}, "one body"),
        (PLUNGER | {"outline": ((0, -250), (300, 150), (0, 150))}, "cannot be built.*in metres"),
    ],
)
def test_a_wrong_tank_file_is_refused(wavemaker, message):
    with pytest.raises(InputError, match=message):
        tank_of(wavemaker)
