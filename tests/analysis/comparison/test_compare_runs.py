"""One run beside another, with a lag, a gain and a period that are known."""

import json
from concurrent.futures import CancelledError
from pathlib import Path
from threading import Event

import logged
import numpy as np
import pytest
from pytest import approx
from synthetic import codes, flume, record_of, train

from wavetank.analysis import analyse, compare_runs
from wavetank.plumbing.system import parallel
from wavetank.tank import InputError, Record, export_record, make_tank
from wavetank.tank.setup.tank_file import tank_text

TANK = make_tank(depth=logged.DEPTH, probes=logged.X, structure={"kind": "wall", "x": 9})


def taken(sea, seconds=120, rate=50, late=0.0, start=0.0, gain=1.0, datum=0.0, names=logged.X, seed=0):
    time = start + np.arange(seconds * rate) / rate
    levels = gain * sea.at(time - late) + datum + np.random.default_rng(seed).normal(0, 5e-5, (3, time.size))
    return Record.from_arrays(dict(zip(names, levels, strict=True)), rate=rate, unit="m", start=start)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_lag_and_gain_at_another_rate_and_datum(seed):
    rng = np.random.default_rng(seed)
    sea, late, gain = logged.Sea.drawn(rng, regular=False), rng.uniform(-25, 25), rng.uniform(0.85, 1.15)
    run, other = taken(sea), taken(sea, 100, 32, late, rng.uniform(0, 9), gain, 0.6, seed=1)
    found = compare_runs(run, other, TANK)
    assert (found.lag.value, found.warnings) == (approx(late, abs=found.lag.u95), ())
    assert found.lag.u95 < 0.005
    time = np.arange(*found.window, 0.02)
    for probe, level in zip(found.probes.values(), sea.at(time), strict=True):
        assert probe.rms.value == approx(np.hypot(abs(gain - 1) * level.std(), 7e-5), rel=0.1, abs=1e-4)
        assert probe.skill.value == approx(1 - ((gain - 1) / (gain + 1)) ** 2, abs=3e-4)
        # The highest third of a narrow sea's waves are four standard deviations high.
        assert probe.height_difference.value == approx((gain - 1) * 4 * level.std(), rel=0.15, abs=2e-4)
        assert probe.crest_difference.value == approx((gain - 1) * 2 * level.std(), rel=0.2, abs=2e-4)
        assert probe.period_difference.value == approx(0, abs=probe.period_difference.u95)
        assert probe.period_difference.u95 < 0.08


def test_long_runs_on_threads_give_the_same(monkeypatch):
    sea = logged.Sea.drawn(np.random.default_rng(0), regular=False)
    run, other = taken(sea), taken(sea, late=3.3, gain=1.1, seed=1)
    in_turn = compare_runs(run, other, TANK)
    monkeypatch.setattr(parallel, "MIN_PARALLEL_SAMPLES", 1000)
    assert compare_runs(run, other, TANK).to_dict() == in_turn.to_dict()


def test_ctrl_c_ends_the_work_on_the_other_run():
    interrupted = Event()

    def work():
        interrupted.wait(10)
        parallel.progress_of("Analysing")(0.5)

    with pytest.raises(KeyboardInterrupt), parallel.alongside(work, parallel.MIN_PARALLEL_SAMPLES) as outcome:
        raise KeyboardInterrupt
    interrupted.set()
    with pytest.raises(CancelledError):
        outcome()


def test_a_train_from_still_water_is_lined_up_by_its_front():
    tank = make_tank(depth=0.6, probes=logged.X)
    run, other = (
        record_of(flume(train(1.2, 0.04, calm=calm), logged.X), noise=1e-4, seed=n) for n, calm in enumerate((10, 17.3))
    )
    found = compare_runs(run, other, tank)
    assert (found.lag.value, found.warnings) == (approx(7.3, abs=0.002), ())


def test_steady_waves_fit_at_every_period_and_say_so():
    sea = logged.Sea(np.array([0.8]), np.array([0.02]), 0.3)
    found = compare_runs(taken(sea, 30), taken(sea, 30, late=2.8, seed=1), TANK)
    assert (found.lag.value, codes(found)) == (approx(0.3, abs=0.002), {"lag_ambiguous"})
    given = compare_runs(taken(sea, 30), taken(sea, 30, late=2.8), TANK, lag=2.8 + 0.625, window=(5, 20))
    assert (given.window, given.warnings, given.probes["A"].skill.value) == ((5, 20), (), approx(0, abs=0.01))


def test_another_period():
    run, other = (taken(logged.Sea(np.array([f]), np.array([0.02]), 0), 20) for f in (0.8, 0.79))
    assert compare_runs(run, other, TANK, lag=0).probes["B"].period_difference.value == approx(
        1 / 0.79 - 1.25, abs=0.002
    )


def test_probes_are_matched_by_place_and_else_by_name():
    sea = logged.Sea.drawn(np.random.default_rng(0), regular=False)
    model = analyse(taken(sea, names=["B", "A", "G3"]), make_tank(depth=0.6, probes={"B": 7.0, "A": 7.2, "G3": 7.551}))
    found = compare_runs(taken(sea), model, TANK)
    assert ([probe.other for probe in found.probes.values()], found.warnings) == (["B", "A", "G3"], ())
    moved = make_tank(depth=0.6, probes={"A": 7.0, "B": 7.25})
    assert codes(compare_runs(taken(sea), taken(sea), TANK, other_tank=moved)) == {"probes_apart", "probe_unmatched"}
    with pytest.raises(InputError, match="same name or place"):
        compare_runs(taken(sea), taken(sea, names="XYZ"), TANK, other_tank=make_tank(depth=0.6, probes={"X": 3.0}))


def test_runs_that_are_not_alike_are_warned_of():
    one, other = (logged.Sea.drawn(np.random.default_rng(seed), regular=False) for seed in (0, 1))
    assert codes(compare_runs(taken(one), taken(other), TANK)) == {"runs_unlike"}
    assert "0.1 times as high" in compare_runs(taken(one), taken(one, gain=0.1), TANK).warnings[0].message
    with pytest.raises(InputError, match="less than one wave in common"):
        compare_runs(taken(one), taken(one), TANK, lag=500)
    with pytest.raises(InputError, match="no probe with waves"):
        compare_runs(taken(one), taken(one, gain=0), TANK)


def test_the_command_and_its_report(command):
    sea = logged.Sea.drawn(np.random.default_rng(0), regular=False)
    Path("tank.toml").write_text(tank_text(TANK))
    export_record(taken(sea), "a&b.csv")
    export_record(taken(sea, late=-1.5), "model.csv")
    document = json.loads(command("compare", "a&b.csv", "model.csv", "--json", "--report", "both.html")[1])
    assert (document["lag"]["value"], document["probes"]["A"]["skill"]["value"]) == approx((-1.5, 1), abs=0.002)
    assert [document[run]["kr"]["value"] for run in ("run", "other")] == approx([sea.kr] * 2, abs=0.02)
    assert (page := Path("both.html").read_text("utf-8")).count("<img") == 2
    assert "s earlier than a&amp;b.csv" in page


def test_two_real_repeats(data):
    """Their incident heights are the same, by harmonic fits that were made apart from this program."""
    found = compare_runs(*(data / "ntnu" / name for name in ("2091.csv", "2091_1.csv", "fixed-body.toml")))
    assert (len(found.probes), found.warnings) == (5, ())
    assert all(p.skill.value > 0.99 and abs(p.height_difference.value) < 5e-4 for p in found.probes.values())
