"""Sensors below the surface in seas that are built here."""

import csv
import json
from pathlib import Path

import below
import numpy as np
import pytest
import random_seas as seas
from pytest import approx
from synthetic import G, codes, k_of, record_of

from wavetank.analysis import InputError, analyse, predict
from wavetank.analysis.subsurface import inertial_subrange
from wavetank.tank import Record, make_tank, read_record
from wavetank.tank.records.record import Meter
from wavetank.theory import hindcast

TIME = np.arange(3000) / 50
P = {"name": "p", "kind": "pressure", "above_bed": 0.3}
U, V, W = (
    {"name": name, "kind": "velocity", "axis": axis, "above_bed": 0.3} for name, axis in zip("uvw", "xyz", strict=True)
)
# For an incident amplitude of 0.02 m and a reflected one of 0.006 m: pressure and velocity, each with its lead.
TABLE = {0.0: ((115.79, 12.73), (0.04807, -17.00)), 0.2: ((126.19, 9.19), (0.05326, -13.16))}


def wave(size, lead):
    return size * np.cos(2 * np.pi * TIME / 1.25 + np.radians(lead))


def at_a_point(current=0.0, static=2943.0, sign=1, **tank):
    signals = {"p [Pa]": static + wave(*TABLE[current][0]), "u [m/s]": current + sign * wave(*TABLE[current][1])}
    return analyse(record_of(signals, unit=None), make_tank(channel=[P, U], **{"depth": 0.6} | tank))


def sea(rng, depth=5.0, height=0.3, hm0=0.6, tp=6.0, seconds=1000, rate=4):
    size = 10 * int(seconds * rate / 9)
    omega, amplitudes, lines = seas.spectrum(rng, size, rate, hm0, tp)
    eta, p, u, w = seas.series(
        amplitudes * np.array([1 + 0 * omega, *seas.below(omega, depth, height, 0)[1:]]), lines, size
    )
    return eta, 1000 * G * (depth - height + p + rng.normal(0, 0.001, p.size)), u, w


def of_a_pressure(p, rate=4, height=0.3, split=None, **tank):
    tank = make_tank(channel=[P | {"above_bed": height}], **tank)
    return analyse(Record.from_arrays({"p [Pa]": p}, rate=rate), tank, split=split)


@pytest.mark.parametrize("kind", below.KINDS)
def test_random_set_ups_give_their_known_answers(kind):
    found = [
        each
        for seed in range(3 if kind in ("profiler", "under_waves") else 8)
        for each in below.attempt(kind, seed)[0].values()
    ]
    assert all(abs(error) <= 2 * u95 for error, u95, _ in found)
    assert np.mean([abs(error) <= u95 for error, u95, _ in found]) >= 0.75


@pytest.mark.parametrize("current", TABLE)
@pytest.mark.parametrize("how", ["stated", "measured", "zeroed", "no depth"])
def test_both_waves_at_one_point(current, how):
    more = {"zeroed": {"static": 0}, "no depth": {"depth": None}}.get(how, {})
    if how == "stated":
        signals = {"p [Pa]": 2943 + wave(*TABLE[current][0]), "u [m/s]": wave(*TABLE[current][1])}
        result = analyse(record_of(signals, unit=None), make_tank(depth=0.6, current=current, channel=[P, U]))
    else:
        result = at_a_point(current, **more)
    assert (result.incident_height.value, result.reflected_height.value) == approx((0.04, 0.012), rel=0.001)
    assert (result.kind, result.period.value) == ("regular", approx(1.25, rel=1e-5))


def test_a_current_that_is_ignored_or_a_velocity_that_is_reversed_is_named():
    signals = {"p [Pa]": 2943 + wave(*TABLE[0.2][0]), "u [m/s]": 0.2 + wave(*TABLE[0.2][1])}
    result = analyse(record_of(signals, unit=None), make_tank(depth=0.6, current=0, channel=[P, U]))
    assert (result.incident_height.value / 2, result.kr.value) == approx((0.0223, 0.238), rel=0.003)
    assert "current_differs" in codes(result)
    backwards = at_a_point(sign=-1)
    assert (backwards.kr.value, "waves_run_backwards" in codes(backwards)) == (approx(0.3, abs=0.001), True)


@pytest.mark.parametrize(("late", "gain", "kr"), [(0.02, 1, 0.050), (0, 1.05, 0.024)])
def test_what_a_wrong_clock_or_gain_does_to_kr(late, gain, kr):
    _, p, u, _ = seas.below(2 * np.pi / 1.25, 0.6, 0.3, 0)
    record = record_of(
        {"p [Pa]": 2943 + wave(9810 * 0.02 * p, 0), "u [m/s]": wave(0.02 * u * gain, -288 * late)}, unit=None
    )
    assert analyse(record, make_tank(depth=0.6, channel=[P, U])).kr.value == approx(kr, abs=0.001)
    mended = analyse(record, make_tank(depth=0.6, channel=[P, U | {"delay": late}], uncertainty={"gain": gain - 1})).kr
    assert mended.value <= mended.u95


def test_one_probe_with_a_velocimeter_and_the_orbital_velocities():
    signals = {"A [m]": wave(0.02, 0) + wave(0.006, 60), "u [m/s]": wave(*TABLE[0.0][1])}
    k = k_of(2 * np.pi / 1.25, 0.6)
    up = 2 * np.pi / 1.25 * np.sinh(0.3 * k) / np.sinh(0.6 * k)
    signals["w [m/s]"] = wave(0.02 * up, 90) + wave(0.006 * up, 150)
    result = analyse(
        record_of(signals, unit=None, noise=1e-5),
        make_tank(depth=0.6, probes={"A": 5.0}, channel=[U | {"x": 5}, W | {"x": 5}]),
    )
    assert (result.incident_height.value, result.kr.value) == approx((0.04, 0.3), rel=0.002)
    assert result.channels["w"].differences["orbital_velocity"].predicted == approx(
        up * abs(0.02 + 0.006 * np.exp(1j * np.pi / 3)), rel=0.002
    )
    assert result.channels["w"].differences["orbital_velocity"].within_uncertainty


@pytest.mark.parametrize("direction", [0, 35, 170, -100])
def test_the_direction_from_pressure_and_two_velocities(direction):
    eta, p, u, _ = sea(rng := np.random.default_rng(1))
    along = {"u": np.cos(np.radians(direction)), "v": np.sin(np.radians(direction))}
    signals = {"p [Pa]": p} | {
        f"{name} [m/s]": share * u + rng.normal(0, 0.01, u.size) for name, share in along.items()
    }
    result = analyse(Record.from_arrays(signals, rate=4), make_tank(channel=[P, U, V]))
    assert result.direction.value == approx(direction, abs=0.5)
    assert (result.incident_height.value, result.kr.value) == (approx(4 * eta.std(), rel=0.03), approx(0, abs=0.03))


def test_the_elevation_is_found_wave_by_wave():
    eta, p, *_ = sea(np.random.default_rng(2), height=2.5)
    found = of_a_pressure(p, height=2.5).probes["p"]
    assert np.std(found.trace.level - eta) < 0.12 * eta.std()
    assert found.crest_max == approx(eta.max(), rel=0.05)


@pytest.mark.parametrize(
    ("change", "tank", "code", "words"),
    [
        (lambda p: p + 101_325, {}, "sensor_too_deep", "atmosphere = 101325"),
        (lambda p: 0 * p + np.random.default_rng(0).normal(0, 5, p.size), {}, "out_of_water", "out of the water"),
        (lambda p: np.maximum(p - p.mean() + 200, 0), {}, "out_of_water", "dry"),
        (lambda p: 10 * p, {"depth": 2.0}, "channel_unit", "Check its unit"),
        (lambda p: 100 * p, {}, "sensor_too_deep", "too deep"),
        (lambda p: p, {"depth": 0.25}, "out_of_water", "above_bed"),
        (lambda p: 0 * p + 9000, {}, "channel_fault", "stuck"),
        (lambda p: p[:60], {}, "too_short", "too few"),
    ],
)
def test_a_bad_pressure_is_named_and_gives_no_height(change, tank, code, words):
    result = of_a_pressure(change(sea(np.random.default_rng(3), 2.0, hm0=0.3, tp=3.0)[1]), **tank)
    assert (result.channels["p"].hm0, result.incident_height) == (None, None)
    assert words in result.unmeasured["channels.p.hm0"]
    assert code in codes(result)


def test_an_absolute_pressure_in_a_known_depth():
    eta, p, *_ = sea(np.random.default_rng(3))
    named, mended = of_a_pressure(p + 101_000, depth=5), of_a_pressure(p + 101_000, atmosphere=101_000)
    assert (named.channels["p"].depth, "absolute_pressure" in codes(named)) == (None, True)
    assert mended.channels["p"].depth.value == approx(5, abs=0.005)
    assert [each.channels["p"].hm0.value for each in (named, mended)] == approx([4 * eta.std()] * 2, rel=0.03)


def test_a_deployment_has_a_row_for_each_window_and_a_campaign_has_them_all(command):
    parts = [sea(np.random.default_rng(n), depth=5 + n, hm0=0.4 * (n + 1), seconds=900) for n in range(3)]
    p = np.concatenate([own[1] for own in parts])
    result = of_a_pressure(p, split=900)
    assert [row.values["channels.p.depth"].value for row in result.windows] == approx([5, 6, 7], abs=0.01)
    heights = [4 * own[0].std() for own in parts]
    assert [row.values["channels.p.hm0"].value for row in result.windows] == approx(heights, rel=0.05)
    assert result.channels["p"].hm0.value == approx(np.mean(heights), rel=0.04)
    assert len(of_a_pressure(np.tile(parts[0][1], 8)).windows) == 6
    Path("runs").mkdir()
    np.savetxt("runs/long.csv", p, header="p [Pa]", comments="")
    np.savetxt("runs/short.csv", parts[0][1], header="p [Pa]", comments="")
    text = 'record.rate = 4\nanalysis.split = 900\nchannel = [{ name = "p", kind = "pressure", above_bed = 0.3 }]'
    Path("tank.toml").write_text(text)
    assert command("batch", "runs", "--tank", "tank.toml", "--workers", 1, "--scale", 4)[0] == 0
    with Path("results/windows.csv").open(encoding="utf-8-sig") as file:
        rows = [float(row["value"]) for row in csv.DictReader(file) if row["quantity"] == "channels.p.hm0"]
    assert rows == approx(heights, rel=0.05)


def test_the_law_and_the_speed_that_carries_it():
    assert inertial_subrange.dissipation_rate(
        inertial_subrange.level_from_variance(0.0053112, (0.05, 1 / 3)), 2.0, inertial_subrange.CONSTANT_ACROSS
    ) == approx(1e-4, rel=1e-4)
    flow = np.outer([1, 0, 0], 0.1 + 0.3 * np.cos(np.linspace(0, 2 * np.pi, 5000, endpoint=False)))
    speed, constants = inertial_subrange.advection(flow)
    assert (speed, *constants) == approx((0.188, 0.5, 2 / 3, 2 / 3), rel=0.003)


@pytest.mark.parametrize("slope", [0, -1, -2.4, -3.2])
def test_no_dissipation_unless_the_slope_supports_it(slope):
    rng, f = np.random.default_rng(4), np.fft.rfftfreq(16384, 1 / 32)
    y = np.fft.irfft(
        np.maximum(f, 0.05) ** (slope / 2) * (rng.normal(size=(3, f.size)) + 1j * rng.normal(size=(3, f.size)))
    )
    y = 0.03 * y / y.std() + np.array([[0.8], [0], [0]])
    result = analyse(
        Record.from_arrays(dict(zip("uvw", y, strict=True)), rate=32, unit="m/s"), make_tank(channel=[U, V, W])
    )
    assert result.turbulence.dissipation is None


def test_the_stress_is_in_axes_along_the_flow_and_without_the_waves():
    rng = np.random.default_rng(5)
    a, b, c = 0.02 * rng.normal(size=(3, TIME.size))
    own = np.array([0.4 + a + wave(0.1, 0), b, -0.5 * a + 0.5 * c + wave(0.05, 70)])
    (cy, cp), (sy, sp) = np.cos([0.6, 0.1]), np.sin([0.6, 0.1])
    turned = np.array([[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]]) @ np.array([[cp, 0, -sp], [0, 1, 0], [sp, 0, cp]]) @ own
    found = analyse(
        Record.from_arrays(dict(zip("uvw", turned, strict=True)), rate=50, unit="m/s"), make_tank(channel=[U, V, W])
    ).turbulence
    assert (found.speed.value, found.reynolds_stress.value) == (approx(0.4, rel=0.003), approx(2e-4, rel=0.1))


def profiler_record(data, make="Nortek", beams=(1, 3, 4, 2), numbers=(1, 2, 3, 4, 5), sign=1):
    arrays = {"pressure [dbar]": data["Burst_Pressure"]}
    for number, own in enumerate(numbers, start=1):
        cells = data[f"{'I' * (own == 5)}Burst_VelBeam{own}"].T
        arrays |= {f"beam {number} cell {n}": sign * row for n, row in enumerate(cells, start=1)}
    record = Record.from_arrays(arrays, rate=4)
    return Record(
        channels=record.channels,
        values=record.values,
        rate=4,
        meter=Meter(make, "beam", tuple(data["Burst_Range"]), 20, beams, sign),
    )


def test_four_beams_that_count_towards_the_head():
    data = seas.profiler(np.random.default_rng(6), 1020, 14, 1.2, 6, -130, 0.4, angle=20)
    found = analyse(
        profiler_record(data, "RDI", (1, 2, 3, 4), (1, 3, 4, 2), -1), make_tank(profiler={"above_bed": 0.5})
    ).profiler
    assert (found.direction.value, found.current.value) == (approx(-130, abs=2), approx(0.4, abs=0.01))
    assert found.hm0.value == approx(1.2, abs=found.hm0.u95)
    assert found.hm0.value == approx(found.hm0_by_pressure.value, rel=0.08)


def test_a_profiler_in_a_strong_current_gives_the_dissipation():
    rng = np.random.default_rng(7)
    data = seas.profiler(rng, 2400, 20, 0.001, 6, 0, 2.0, angle=20, noise=0.02)
    size = len(data["Burst_Pressure"])
    for cell in range(20):
        data["IBurst_VelBeam5"][:, cell] += seas.eddies(rng, 2.0 * np.arange(size) / 4, 1e-4, 200)[2]
    found = analyse(profiler_record(data), make_tank(profiler={"above_bed": 0.5})).turbulence
    assert (found.speed.value, found.dissipation.value) == (approx(2, rel=0.01), approx(1e-4, rel=0.15))


@pytest.mark.parametrize(
    ("start", "words"), [(b"\xa5\x05\x18\x00", "Nortek"), (b"\xa5\x0a\xa0\x10", "Nortek"), (b"\x7f\x7f\x10", "RDI")]
)
def test_a_makers_binary_file_is_named(tmp_path, start, words):
    (tmp_path / "run.000").write_bytes(start + bytes(range(256)))
    with pytest.raises(InputError, match=f"{words}.*dolfyn"):
        read_record(tmp_path / "run.000")


def test_what_needs_a_depth_asks_for_it():
    with pytest.raises(InputError, match="needs the water's depth"):
        make_tank(probes={"A": 1.0})
    with pytest.raises(InputError, match="needs the water's depth"):
        predict(make_tank(channel=[P]), 1.0)


def test_a_hindcast(command):
    for hours, wanted in ((12, (2.692, 7.400, "fetch")), (3, (1.350, 4.671, "duration"))):
        out = command("theory", "--wind", 60 / 3.6, "--fetch", 100_000, "--duration", 3600 * hours, "--json")[1]
        assert tuple(json.loads(out)["hindcast"].values()) == approx(wanted, abs=0.001)
    assert (hindcast(10).hm0, hindcast(10).limit) == (approx(0.0016 * 23_000**0.5 * 100 / 9.81), "fully developed")
    assert command("theory", "--period", 1, "--depth", 1, "--fetch", 5)[0] == 2


@pytest.mark.parametrize("current", [0, 0.12, 0.25])
def test_a_probe_with_a_velocimeter_in_a_sea_whose_short_waves_cannot_be_separated(current):
    omega, amplitudes, lines = seas.spectrum(rng := np.random.default_rng(8), 20000, 25, 0.06, 1.5)
    (k, _, on, _), (back_k, _, back, _) = (
        seas.below(omega, 0.6, 0.2, way * current) for way in (1, -1 if not current else 1)
    )
    turn = 0.3 * np.exp(-2j * (k + back_k)) * (not current)
    eta, u, incident = seas.series(amplitudes * np.array([1 + turn, on - turn * back, 1 + 0 * k]), lines, 20000)
    signals = {"A [m]": eta + rng.normal(0, 1e-5, u.size), "u [m/s]": u + current + rng.normal(0, 0.003, u.size)}
    tank = make_tank(depth=0.6, probes={"A": 5.0}, channel=[U | {"x": 5, "above_bed": 0.2}])
    result = analyse(Record.from_arrays(signals, rate=25), tank)
    assert result.incident_height.value == approx(4 * incident.std(), rel=0.03)
    assert (result.kr.value, result.kr.u95 < 0.1) == (approx(0.3 * (not current), abs=0.05), True)


def test_a_wind_sea_that_is_only_faintly_felt_is_in_the_uncertainty():
    swell, wind = (sea(np.random.default_rng(9), 10, hm0=hm0, tp=tp) for hm0, tp in ((0.5, 12), (0.7, 3.3)))
    found = of_a_pressure(swell[1] + wind[1] - wind[1].mean())
    assert found.incident_height.value == approx(4 * np.std(swell[0] + wind[0]), abs=found.incident_height.u95)
    assert "waves_cut" in codes(found)
