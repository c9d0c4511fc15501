"""The focus of groups in linear water, where it is known, and in the nonlinear flume, where it is read off."""

import csv
from functools import cache

import numpy as np
import pytest
from nonlinear_runs import focused_group, hos_solitary
from pytest import approx
from synthetic import codes, flume, jonswap_shape, k_of, piston, record_of, strokes

from wavetank.analysis import analyse, make_figures, run_campaign
from wavetank.tank import generate_signal, make_tank, record_run
from wavetank.theory import height_over_stroke
from wavetank.theory.flume import Resolution, run_flume

TIME = np.arange(2400) / 50
FREQUENCY = np.linspace(0.45, 1.8, 200)
K = k_of(2 * np.pi * FREQUENCY, 0.6)
SHAPE = jonswap_shape(FREQUENCY, 1.2, 3.3) / jonswap_shape(FREQUENCY, 1.2, 3.3).sum()
PHASE = 2 * np.pi * np.outer(FREQUENCY, TIME - 28) + 8 * K[:, None]
WAVELENGTH = 2.12


def linear_record(probes, **set_up):
    return record_of(flume(0.04 * SHAPE @ np.cos(PHASE), probes, **set_up), noise=1e-4)


@cache
def steep_run(steepness):
    crest = steepness * WAVELENGTH / (2 * np.pi)
    motion = crest * SHAPE / height_over_stroke(1 / FREQUENCY, 0.6) @ np.sin(PHASE) * np.minimum(TIME / 4, 1)
    return run_flume(motion, 50, 0.6, [11.0], period=1.2, resolution=Resolution(points_per_wavelength=24))


def analyse_run(run, places, **tank):
    probes = {f"P{n}": float(x) for n, x in enumerate(places)}
    record = record_of(dict(zip(probes, run.elevation_at(places), strict=True)), noise=1e-4)
    return analyse(record, make_tank(depth=0.6, probes=probes, **tank))


def assert_covers(focus, crest, time, x):
    for found, true in ((focus.crest, crest), (focus.time, time), (focus.x, x)):
        assert found.value == approx(true, abs=found.u95)


@pytest.mark.parametrize("probes", [{"A": 8.0}, {"A": 4.0}, {"A": 6.7, "B": 10.0}])
def test_linear_waves_are_given_no_bound_waves(probes):
    focus = analyse(linear_record(probes), make_tank(depth=0.6, probes=probes)).focus
    assert_covers(focus, 0.04, 28, 8)
    assert focus.crest.value == approx(0.04, rel=0.005)
    assert focus.x.u95 < 0.05


@pytest.mark.parametrize("steepness", [0.06, 0.18])
@pytest.mark.parametrize("offsets", [[0.0], [-0.5], [-4.5, -4.3, -3.9], [-1.5, 1.0]])
def test_the_whole_crest_of_a_steep_group(steepness, offsets):
    run = steep_run(steepness)
    true = run.crest
    focus = analyse_run(run, true.x + np.array(offsets)).focus
    assert_covers(focus, true.height, true.time, true.x)
    assert focus.crest.value == approx(true.height, rel=0.005 if offsets == [0.0] else 0.03)
    assert focus.x.value == approx(true.x, abs=0.05 * WAVELENGTH)
    assert focus.x.u95 < 0.7 * steepness * WAVELENGTH


def test_a_reflection_is_no_part_of_the_crest():
    probes = {"A": 5.0, "B": 5.25, "C": 5.65}
    tank = make_tank(depth=0.6, probes=probes, structure={"kind": "other", "x": 8.0})
    focus = analyse(linear_record(probes, at=8.0, kr=0.7, kt=0.5), tank).focus
    assert_covers(focus, 0.04, 28, 8)
    assert focus.crest.u95 < 0.0015


def test_a_group_that_must_have_broken_has_no_values():
    record = record_of(flume(0.16 * SHAPE @ np.cos(PHASE), {"A": 6.0}))
    assert "broken" in analyse(record, make_tank(depth=0.6, probes={"A": 6.0})).unmeasured["focus.crest"]


def test_no_value_is_given_over_a_slope_or_from_volts():
    probes = {"A": 4.0}
    sloping = analyse(linear_record(probes), make_tank(depth=0.6, probes=probes, bed=[[5, 0.6], [25, 0.2]]))
    assert sloping.focus.crest is None
    assert "level bed" in sloping.unmeasured["focus.crest"]
    volts = record_of(flume(SHAPE @ np.cos(PHASE), probes), unit="V")
    assert "calibrated probe" in analyse(volts, make_tank(depth=0.6, probes=probes)).unmeasured["focus.x"]


@pytest.mark.parametrize("each", [2, 3, 6])
def test_a_plain_burst_has_no_focus(each):
    probes = {"A": 7.0, "B": 9.0}
    record = record_of(flume(piston(strokes(1.2, 0.03, count=1, each=each)), probes, rate=100), 100, 1e-4)
    result = analyse(record, make_tank(depth=0.6, probes=probes))
    assert (result.kind, result.focus) == ("burst", None)


def test_a_played_wave_has_its_focus_in_the_document_a_figure_and_a_campaign(tmp_path, converting_here):
    wavemaker = {"kind": "piston", "stroke": 0.4, "speed": 1.0}
    simulated = {"realtime": False, "nonlinear": True}
    tank = make_tank(depth=0.6, probes={"A": 6.0, "B": 8.2}, wavemaker=wavemaker, device={"simulated": simulated})
    signal = generate_signal(tank, waves="focused", period=1.2, height=0.08, focus=8.0)
    true = run_flume(signal.displacement[0], signal.rate, 0.6, [9.0], period=0.9).crest
    result = analyse(record_run(tmp_path / "run.h5", tank, play=signal, confirmed=True))
    assert_covers(result.focus, true.height, true.time, true.x)
    assert result.to_dict()["focus"]["x"]["value"] == approx(result.focus.x.value)
    assert "focus" in make_figures(result)
    run_campaign(tmp_path, out=tmp_path / "results")
    row = next(csv.DictReader((tmp_path / "results" / "results.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert float(row["focus.x"]) == approx(result.focus.x.value)


def test_the_side_lobe_of_a_group_in_shallow_water_is_no_second_burst():
    set_up, run, crest = focused_group(np.random.default_rng([1, 30]))
    record = record_of({"A": run.elevation_at(crest.x)[0]})
    assert len(analyse(record, make_tank(depth=set_up.depth, probes={"A": crest.x})).bursts) == 1


@pytest.mark.parametrize("seed", [1, 2])
def test_the_trough_behind_a_solitary_wave_is_no_dead_probe(seed):
    trial = hos_solitary(np.random.default_rng([42, seed]))
    assert "dead_probe" not in codes(analyse(record_of(trial.probes), make_tank(**trial.tank)))
