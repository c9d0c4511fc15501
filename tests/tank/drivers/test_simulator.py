import tracemalloc

import numpy as np
import pytest
from pytest import approx
from synthetic import k_of

from wavetank.analysis import analyse
from wavetank.tank import InputError, make_tank, read_record, record_run
from wavetank.tank.drivers.simulated.flume import SimulatedFlume
from wavetank.tank.drivers.simulated.response import flume_response

pytestmark = pytest.mark.usefixtures("converting_here")

PROBES = {"A": 6.45, "B": 6.7, "C": 7.1, "D": 11.0, "E": 11.4}
BLOCK = {"kind": "block", "x": 9.05, "length": 0.1, "height": 0.3}
PERFECT = {"gain": 0.01, "offset": 0.0, "curvature": 0.0, "drift": 0.0, "noise": 0.0, "hum": 0.0}


def tank_of(probes=PROBES, flume={}, **settings):  # noqa: B006
    device = {"simulated": {"realtime": False} | settings}
    return make_tank(**{"depth": 0.6, "probes": probes, "device": device} | flume)


def volts_of(tank, seconds):
    flume = SimulatedFlume(tank)
    flume.start()
    return np.hstack([flume.read().volts for _ in range(seconds)])


def levels_of(probes, seconds, flume={}, **settings):  # noqa: B006
    tank = make_tank(
        depth=0.6,
        probes=probes,
        device={"simulated": {"realtime": False, "probes": dict.fromkeys(probes, PERFECT)} | settings},
        **flume,
    )
    return 0.01 * volts_of(tank, seconds)


def amplitude(levels, period, start, periods=8):
    """Return each row's complex amplitude, which multiplies exp(-iωt)."""
    time = start + np.arange(round(100 * period * periods)) / 100
    return 2 * (levels[:, np.round(100 * time).astype(int)] * np.exp(2j * np.pi * time / period)).mean(axis=1)


def group_speed(period, depth=0.6):
    kh = k_of(2 * np.pi / period, depth) * depth
    return np.pi / period * depth / kh * (1 + 2 * kh / np.sinh(2 * kh))


@pytest.mark.parametrize("period", [0.8, 1.7])
def test_crests_move_at_the_celerity_and_the_front_at_the_group_velocity(period):
    x = np.array([5.0, 5.3, 25.0])
    levels = levels_of(dict(zip("ABC", x.tolist(), strict=True)), 140, period=period, height=0.04)
    wanted = 0.02j * np.exp(1j * (k_of(2 * np.pi / period, 0.6) * x + 2 * np.pi * 5 / period))
    assert amplitude(levels, period, 120) == approx(wanted, abs=2e-5)
    half_height = np.argmax(np.abs(levels[2]) > 0.01) / 100
    assert half_height == approx(5 + 1.5 * period + 25 / group_speed(period), abs=period)
    assert np.abs(levels[:, :500]).max() < 2e-5


def test_echoes_of_beach_and_paddle_come_in_their_time_and_sum_as_a_series():
    period = 1.25
    x = 4.0
    length = 30.0
    levels = levels_of({"A": x}, 700, {"length": length}, beach=0.4, paddle=0.8, start=0.0)
    k = k_of(2 * np.pi / period, 0.6)
    first = 0.02j
    assert amplitude(levels, period, 20) == approx(first * np.exp(1j * k * x), abs=2e-4)
    echo = 0.4 * np.exp(2j * k * length)
    steady = first * (np.exp(1j * k * x) + echo * np.exp(-1j * k * x)) / (1 - 0.8 * echo)
    assert amplitude(levels, period, 680) == approx(steady, abs=2e-5)


@pytest.mark.parametrize(
    "structure",
    [BLOCK, {"kind": "step", "x": 9.0, "height": 0.3}, {"kind": "barrier", "x": 9, "length": 0.2, "draft": 0.1}],
)
def test_before_a_wall_all_the_energy_comes_back(structure):
    """That holds only if the scattering from behind has the right size and phase. The surface then moves in step."""
    tank = tank_of({"A": 4.0, "B": 4.3, "C": 9.04, "D": 14.0}, {"length": 20.0, "structure": structure})
    waves = flume_response(tank, np.array([0.8]), 0.8, beach=1.0, paddle=0.0)[:, 0]
    k = k_of(2 * np.pi * 0.8, 0.6)
    reflected = (waves[:2] - np.exp(1j * k * np.array([4.0, 4.3]))) * np.exp(1j * k * np.array([4.0, 4.3]))
    assert np.abs(reflected) == approx([1, 1], abs=1e-4)
    assert (waves / waves[0]).imag == approx(0, abs=1e-3)


@pytest.mark.parametrize(("period", "kr", "kt"), [(1.0, 0.0975, 0.9952), (1.25, 0.1762, 0.9844), (1.7, 0.2070, 0.9783)])
def test_a_run_over_a_block_gives_the_tabulated_kr_and_kt(tmp_path, period, kr, kt):
    tank = tank_of(flume={"length": 21.6, "width": 1.6, "structure": BLOCK}, period=period)
    result = analyse(record_run(tmp_path / "run.h5", tank, duration=60))
    assert (result.kr.value, result.kt.value) == approx((kr, kt), abs=0.02)
    assert result.incident_height.value == approx(0.04, rel=0.03)
    assert result.warnings[0].code == "simulated"


def test_an_irregular_sea_and_bursts(tmp_path):
    sea = tank_of(waves="irregular", height=0.05, period=1.4, repeat_period=128.0)
    result = analyse(record_run(tmp_path / "sea.h5", sea, duration=330), window=(60, 316), repeat_period=128)
    assert result.kind == "irregular"
    assert result.incident_height.value == approx(0.05, rel=0.02)
    assert result.period.value == approx(1.4, rel=0.04)
    bursts = tank_of({"A": 7.0, "B": 9.0, "C": 11.0}, waves="burst", every=60.0)
    result = analyse(record_run(tmp_path / "bursts.h5", bursts, duration=180))
    assert result.kind == "burst"
    assert len(result.bursts) == 3
    assert result.kt.value == approx(1, abs=0.02)


def test_each_flaw_is_what_was_asked_for():
    flaws = {"gain": -0.02, "offset": 0.01, "curvature": 0.1, "drift": 0.04, "noise": 0.0002, "hum": 0.001}
    settings = {"waves": "none", "realtime": False, "hours": 1.0, "probes": {"A": flaws}}
    flume = SimulatedFlume(
        make_tank(depth=0.6, probes={"A": 5.0}, record={"rate": 1000.0}, device={"simulated": settings})
    )
    flume.start()
    flume.set_level(["A"], 0.1)
    volts = np.hstack([flume.read().volts[0] for _ in range(30)])[-10_000:]
    level = -0.02 * 1.04 ** (1 + 25 / 3600) * volts + 0.01
    assert level.mean() == approx(0.1 + 0.1 * 0.1**2, abs=1e-5)
    assert 2 * abs(np.fft.rfft(level)[500]) / level.size == approx(0.001, rel=0.01)
    assert level.var() == approx(0.001**2 / 2 + 0.0002**2, rel=0.02)
    assert volts * 3276.8 == approx(np.round(volts * 3276.8))


def test_a_seed_gives_the_same_samples_at_any_pace_and_another_gives_others(tmp_path):
    fast = volts_of(tank_of(seed=7), 2)
    slow = read_record(record_run(tmp_path / "r.h5", tank_of(seed=7, realtime=True), duration=1.2))
    assert np.array_equal(slow.values, fast[:, :120])
    assert (slow.run.ended - slow.run.started).total_seconds() > 1.15
    other = volts_of(tank_of(seed=8), 2)
    assert not np.array_equal(other, fast)
    assert other.mean(axis=1) == approx(fast.mean(axis=1), abs=0.002)  # the probes are the same ones


def test_hours_of_waves_take_no_more_memory_and_have_no_seam():
    tank = make_tank(
        depth=0.6,
        probes={"A": 5.0},
        record={"rate": 10.0},
        device={"simulated": {"realtime": False, "probes": {"A": PERFECT}}},
    )
    flume = SimulatedFlume(tank)
    sizes = []
    worst = 0.0
    flume.start()
    phase = k_of(2 * np.pi / 1.25, 0.6) * 5.0
    tracemalloc.start()
    for second in range(3000):
        volts = flume.read().volts[0]
        if second > 100:
            wanted = 2 * np.sin(2 * np.pi * (second - 5 + np.arange(10) / 10) / 1.25 - phase)
            worst = max(worst, np.abs(volts - wanted).max())
        if second in (1000, 2999):
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert worst < 0.002
    assert sizes[1] < sizes[0] + 50_000


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"kind": "spikes", "probe": "B"}, "spikes"),
        ({"kind": "dead", "probe": "B"}, "dead_probe"),
        ({"kind": "stuck", "probe": "B", "at": 30.0, "seconds": 4.0}, "stuck"),
        ({"kind": "clipping", "probe": "B"}, "clipping"),
        ({"kind": "hum", "probe": "B"}, "mains_hum"),
        ({"kind": "lost", "at": 30.0}, "lost_samples"),
    ],
)
def test_a_fault_that_is_switched_on_is_found(tmp_path, fault, code):
    result = analyse(record_run(tmp_path / "r.h5", tank_of(faults=[fault]), duration=60))
    assert code in [warning.code for warning in result.warnings]
    assert result.kt.value == approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"height": 40.0}, "would break"),
        ({"perod": 1.0}, "Did you mean 'period'"),
        ({"faults": [{"kind": "dead", "probe": "Z"}]}, "no probe 'Z'"),
        ({"faults": [{"kind": "dead", "second": 1}]}, "Did you mean 'seconds'"),
    ],
)
def test_wrong_settings(settings, words):
    with pytest.raises(InputError, match=words):
        SimulatedFlume(tank_of(**settings))


def test_the_drive_can_be_weak_and_late():
    sound = amplitude(levels_of({"A": 3.0}, 40), 1.25, 28)
    poor = amplitude(levels_of({"A": 3.0}, 40, wavemaker=[[1, 0.8]], lag=0.08), 1.25, 28)
    assert poor / sound == approx(0.8 * np.exp(2j * np.pi * 0.08 / 1.25), abs=1e-3)
