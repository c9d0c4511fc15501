from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from synthetic import k_of, record_of

from wavetank.analysis import analyse
from wavetank.analysis.live.snapshot import reduce_to_live_rate, take_snapshot
from wavetank.calibration import History, fit_calibration
from wavetank.gui.parts.decimation import RecordDecimator, StreamDecimator
from wavetank.tank import Channel, Record, generate_signal, make_tank
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.io.opening import simulated_tank
from wavetank.tank.setup.editing import edit_tank
from wavetank.tank.setup.tank_file import parse_tank, with_device, with_water

NOW = datetime.fromisoformat("2026-06-01T12:00+02:00")
X = {"A": 5.0, "B": 5.25, "C": 5.7, "D": 8.0}
TANK = make_tank(depth=0.6, probes=X)


def calibration(span=0.1, hours=1.0, probes="ABCD"):
    levels = np.array([-span, 0, span])
    return fit_calibration(levels, dict.fromkeys(probes, levels / 0.01), time=NOW - timedelta(hours=hours))


def snapshot_of(spoil=lambda volts: volts, history=None, height=0.04, rate=1000):
    """Return a snapshot of the 30 s from 500 s, with probe B spoilt."""
    time = 500 + np.arange(30 * rate) / rate
    phase = k_of(2 * np.pi / 1.25, 0.6) * np.array(list(X.values()))[:, None] - 2 * np.pi * time / 1.25
    volts = (0.003 + height / 2 * np.cos(phase)) / 0.01
    volts[1] = spoil(volts[1])
    volts = np.clip(volts + np.random.default_rng(0).normal(0, 0.005, volts.shape), -10, 10)
    record = Record(
        channels=tuple(Channel(n, "V", 2 + i, range=(-10, 10)) for i, n in enumerate(X)),
        values=volts,
        rate=rate,
        start=500,
    )
    return take_snapshot(reduce_to_live_rate(record), TANK, History.of([history or calibration()]), NOW)


def test_a_snapshot_at_steady_waves():
    snapshot = snapshot_of()
    probe, (crests, troughs) = snapshot.probes["A"], snapshot.marks["A"]
    assert (probe.height, probe.period, probe.level) == approx((0.04, 1.25, 0.003), rel=0.005)
    assert (snapshot.calm, snapshot.motion) == (False, approx(0.02, rel=0.02))
    assert np.cos(k_of(2 * np.pi / 1.25, 0.6) * 5.0 - 2 * np.pi * crests[0] / 1.25) == approx(1, abs=1e-3)
    assert (crests.shape[1] >= 22, crests[1], troughs[1]) == (True, approx(2.3, abs=0.01), approx(-1.7, abs=0.01))
    assert snapshot.frequency[np.argmax(probe.density)] == approx(0.8)
    assert {line.label: line.value for line in snapshot.headlines}["Incident height"] == "40.0"


def test_a_snapshot_at_calm_water_has_no_waves_and_no_dead_probes():
    snapshot = snapshot_of(height=0.0, rate=100)
    assert (snapshot.calm, snapshot.probes["A"].height, snapshot.probes["A"].noise) == (
        True,
        None,
        approx(5e-5, rel=0.1),
    )
    assert {probe.health.word for probe in snapshot.probes.values()} == {"good"}
    assert {line.value for line in snapshot.headlines} == {""}


@pytest.mark.parametrize(
    ("spoil", "word"),
    [
        (lambda volts: volts + 9, "clipping"),
        (lambda volts: np.minimum(volts, 1.5), "clipping"),
        (lambda volts: np.minimum(volts, np.where(np.arange(volts.size) > 27_000, 1.5, 9)), "clipping"),
        (lambda volts: np.maximum(volts, -1.0), "dry"),
        (lambda volts: 0 * volts, "dead"),
        (lambda volts: np.where(np.arange(volts.size) > 15_000, 0.3, volts), "dead"),
        (lambda volts: np.nan * volts, "dead"),
        (lambda volts: np.where(np.arange(volts.size) % 7000 // 10 == 300, 9, volts), "spikes"),
        (lambda volts: volts + 2 * (np.arange(volts.size) >= 22_100), "zero shifted"),
        (
            lambda volts: volts - 2 * (np.arange(volts.size) > 25_000) * (np.arange(volts.size) % 730 < 300),
            "broken signal",
        ),
    ],
)
def test_a_faulty_probe_shows_and_the_others_do_not(spoil, word):
    assert [probe.health.word for probe in snapshot_of(spoil).probes.values()] == ["good", word, "good", "good"]


@pytest.mark.parametrize(
    ("history", "word"),
    [
        (calibration(span=0.015), "out of range"),
        (calibration(hours=5), "old calibration"),
        (calibration(probes="ACD"), "no calibration"),
    ],
)
def test_a_doubtful_calibration_shows(history, word):
    assert snapshot_of(history=history).probes["B"].health.word == word


def test_each_group_may_have_a_window_of_its_own():
    time = np.arange(3000) / 50
    waves = {n: 0.02 * np.cos(k_of(2 * np.pi, 0.6) * x - 2 * np.pi * time) for n, x in X.items()}
    waves["D"] *= np.where(time > 30, 0.9, 1)
    record = Record.from_arrays(waves, rate=50, unit="m")
    assert analyse(record, TANK, window=(5, 25), downstream_window=(35, 55)).kt.value == approx(0.9, abs=0.001)
    alone = analyse(record, TANK, downstream_window=(35, 55))
    automatic = analyse(record, TANK)
    assert (alone.probes["D"].window, alone.probes["A"].window) == (
        (35, 55),
        approx(automatic.probes["A"].window, abs=0.01),
    )


@given(st.integers(0, 399_000), st.floats(0.2, 4000), st.integers(100, 1500))
def test_no_view_of_a_long_record_hides_a_spike_or_moves_it(at, seconds, pixels):
    values = np.zeros((1, 400_000))
    values[0, at] = 1
    overview = RecordDecimator(Record(channels=(Channel("A", "m"),), values=values, rate=100.0, start=7.0))
    when = 7 + at / 100
    times, drawn = overview.points(max(when - 0.3 * seconds, 7), when + 0.7 * seconds, pixels)
    assert (drawn.max(), times.size < 8 * pixels) == (1, True)
    assert times[np.argmax(drawn[0])] == approx(when, abs=1.5 * seconds / pixels + 0.01)


def test_a_column_of_pixels_spans_all_that_passes_through_it():
    time = np.array([0, 1, 1.2, 1.4, 3, 4.0])
    values = np.array([[0, 1, 9, 1, -3, np.nan]])
    lanes = pytest.importorskip("wavetank.gui.parts.lanes", exc_type=ImportError)
    lows, highs = lanes.column_ranges(time, values, np.array([-2, -1, 0.5, 2.2, 3.5, 3.9]))
    assert lows[0] == approx([np.nan, 0, -1, -3, np.nan], nan_ok=True)
    assert highs[0, [0, 2, 4]] == approx([np.nan, 9, np.nan], nan_ok=True)


def test_a_scrolling_view_draws_what_a_fresh_one_would():
    tank = make_tank(
        depth=0.6, probes=X, record={"rate": 1000.0}, device={"simulated": {"realtime": False, "start": 0.0}}
    )
    with Stream(tank, keep=12) as stream:
        scrolling = StreamDecimator(stream)
        for back in (0, 0, 0, 4, 1, 0, 0):
            stream.wait(3)
            end = stream.position / 1000 - back
            times, values = scrolling.points(end - 10, end, 500)
            assert np.array_equal(values, StreamDecimator(stream).points(end - 10, end, 500)[1])
            raw = stream.samples(round(1000 * times[0] - 5), round(1000 * times[-1] + 5)).values
            assert np.array_equal(values.max(axis=1), raw.max(axis=1))


WRITTEN = """\
# our flume
[tank]
depth = 0.60   # measured on Monday
bed = [[10, 0.6], [12, 0.3]]

[structure]  # the small block
kind = "block"
x = 9.05
length = 0.1
height = 0.3

# in front
[[probe]]
name = "A"
x = 7.0  # by tape

# behind
[[probe]]
name = "B"
x = 11.0
unit = "V"
# gain = 0.02

[analysis]
band = [0.5, 2.0]
"""


def test_editing_a_tank_file_keeps_what_the_user_wrote():
    tank = parse_tank(WRITTEN, "tank.toml")
    assert (
        edit_tank(tank, {"tank": {"depth": 0.6}, "record": {}}, {"probe": [(0, {}), (1, {})], "channel": []}).text
        == WRITTEN
    )
    tables = {
        "tank": {"depth": 0.7, "length": 20.0},
        "structure": None,
        "device": {"driver": "serial", "serial": {"port": "COM3"}},
    }
    rows = {"probe": [(1, {"x": 11.5}), (None, {"name": 'C "new"', "x": 12.0})], "channel": [(None, {"name": "force"})]}
    new = edit_tank(tank, tables, rows)
    assert [(p.name, p.x, p.unit) for p in new.probes] == [("B", 11.5, "V"), ('C "new"', 12, None)]
    assert (new.structure, new.bed, new.device.serial, new.channels[0].name) == (
        None,
        ((10, 0.7), (12, 0.4)),
        {"port": "COM3"},
        "force",
    )
    for kept in ("# our flume", "# measured on Monday", "# in front", "# behind", "# gain = 0.02", "band = [0.5, 2.0]"):
        assert kept in new.text
    inline = parse_tank('probe = [{name = "A", x = 1.0}, {name = "B", x = 2.0}]\ntank.depth = 0.6\n', "t")
    assert [(p.name, p.x) for p in edit_tank(inline, {}, {"probe": [(1, {"x": 3.0})]}).probes] == [("B", 3)]


def played(seed):
    """The volts of a run on the simulated flume with a random wave, block and beach; its tank; and its steady time."""
    rng, tank = np.random.default_rng(seed), simulated_tank()
    block = {"kind": "block", "x": 9.05, "length": rng.uniform(0.1, 1), "height": rng.uniform(0.2, 0.48)}
    barrier = {"kind": "barrier", "x": 9.05, "length": 0.5, "draft": rng.uniform(0.05, 0.25)}
    tank = with_water(tank, {"structure": barrier if seed % 2 else block})
    tank = tank.model_copy(update={"probes": tuple(p.model_copy(update={"gain": 0.03}) for p in tank.probes)})
    flaws = {probe.name: {"gain": 0.03, "curvature": 0.0} for probe in tank.probes}
    tank = with_device(tank, realtime=False, seed=seed, beach=rng.uniform(0.02, 0.15), probes=flaws)
    waves = {"waves": "irregular", "duration": 120} if seed % 4 == 3 else {"duration": 50}
    signal = generate_signal(tank, period=rng.uniform(0.8, 1.8), height=rng.uniform(0.02, 0.05), **waves)
    with Stream(tank, play=signal, keep=300) as stream:
        stream.wait(signal.duration + 40)
        return stream.recent(300), tank, signal.about["steady"]


def test_values_shown_as_settled_hold_and_no_sound_probe_is_blamed():
    held, instead = [], set()
    for seed in range(100, 120):
        record, tank, steady = played(seed)
        final, before = analyse(record, tank), len(held)
        for end in range(8, record.samples // 100, 7):
            start = max(end - 30, 0)
            last = replace(record, values=record.values[:, 100 * start : 100 * end], start=start)
            snapshot = take_snapshot(last, tank, History(), NOW, steady)
            shown = zip(snapshot.headlines[2:4], (final.kr, final.kt), strict=True)
            held += [
                abs(float(line.value) - true.value) <= float(line.u95) for line, true in shown if line.value and true
            ]
            instead |= {snapshot.headlines[3].instead}
            assert {probe.health.word for probe in snapshot.probes.values()} == {"good"}
        assert len(held) > before
    assert np.mean(held) >= 0.9
    assert {"waves arriving", "waves dying down"} <= instead


def test_no_value_rests_on_a_faulty_probe_and_a_restless_one_is_named():
    kr = snapshot_of(lambda volts: np.minimum(volts, np.where(np.arange(volts.size) > 27_000, 1.5, 9))).headlines[2]
    assert (kr.value, kr.instead) == ("", "check B")
    assert snapshot_of(lambda volts: volts + 3 * (np.arange(volts.size) % 2000 < 100), height=0.0).restless_probe == "B"


def health_with(fault, seconds, **keys):
    """The health of each probe of the simulated flume, after so many seconds with a fault at probe B."""
    tank = simulated_tank()
    tank = edit_tank(tank, {}, {"probe": [(n, {"gain": 0.03, **keys}) for n in range(len(tank.probes))]})
    with Stream(with_device(tank, realtime=False, faults=[{"probe": "B", **fault}]), keep=100) as stream:
        stream.wait(seconds)
        record = stream.samples(100 * max(seconds - 30, 0), 100 * seconds)
    return [probe.health.word for probe in take_snapshot(record, tank, History(), NOW).probes.values()]


@pytest.mark.parametrize(
    ("fault", "seconds", "word"),
    [
        ({"kind": "dead", "at": 30.0}, 37, "dead"),
        ({"kind": "dead"}, 28, "dead"),
        ({"kind": "stuck", "at": 30.0}, 33, "dead"),
        ({"kind": "clipping", "at": 30.0}, 36, "clipping"),
        ({"kind": "spikes", "at": 30.0}, 38, "spikes"),
        ({"kind": "spikes", "at": 20.0, "seconds": 8.0}, 40, "good"),
        ({"kind": "hum"}, 40, "good"),
    ],
)
def test_a_simulated_fault_shows_soon_and_goes_once_it_is_over(fault, seconds, word):
    assert health_with(fault, seconds) == ["good", word, "good", "good", "good"]


def test_the_monitor_is_not_overruled_by_the_tank_file():
    fault = {"kind": "stuck", "at": 30.0}
    assert health_with(fault, 33, sound=True, faulty=[25, 32]) == ["good", "dead", "good", "good", "good"]


@pytest.mark.parametrize(
    ("gain", "places", "words"),
    [
        (
            lambda time: np.full(time.size, 0.6),
            [5.0, 5.2, 5.45, 5.75, 6.1, 6.3],
            ["good", "disagrees", "good", "good", "good", "good"],
        ),
        (lambda time: np.interp(time, [17, 21], [1, 0.2]), [5.0, 5.25, 5.7], ["suspect"] * 3),
        (lambda time: np.full(time.size, -1), [5.0, 5.2, 5.45, 5.75], ["good", "miswired", "good", "good"]),
    ],
)
def test_a_probe_that_leaves_the_others_prediction_is_named(gain, places, words):
    time, probes = np.arange(1500) / 50, dict(zip("ABCDEF", places, strict=False))
    levels = {
        name: 0.02 * np.cos(k_of(2 * np.pi / 1.25, 0.6) * x - 2 * np.pi * time / 1.25) for name, x in probes.items()
    }
    levels["B"] *= gain(time)
    snapshot = take_snapshot(record_of(levels, noise=5e-5), make_tank(depth=0.6, probes=probes), History(), NOW)
    assert [probe.health.word for probe in snapshot.probes.values()] == words


def test_noise_on_a_sound_probe_is_never_called_a_broken_signal():
    time = np.arange(1000) / 50
    levels = {name: 0.01 * np.cos(k_of(2 * np.pi / 1.25, 0.6) * x - 2 * np.pi * time / 1.25) for name, x in X.items()}
    for seed in range(40):
        snapshot = take_snapshot(record_of(levels, noise=1.5e-4, seed=seed), TANK, History(), NOW)
        assert {probe.health.word for probe in snapshot.probes.values()} == {"good"}
