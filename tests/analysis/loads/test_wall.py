"""A wall's force and moment, and the run-up on a slope, from records whose truth is known."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from synthetic import cg_of, codes, flume, jonswap_shape, k_of, train

from wavetank.analysis import analyse
from wavetank.analysis.loads.goda_comparison import compare_with_goda
from wavetank.analysis.report.figures.wall import wall_figure
from wavetank.analysis.report.tables.walls import goda_table, pressure_profile_table, runup_table
from wavetank.analysis.results.findings import Findings
from wavetank.tank import Record, make_tank
from wavetank.theory import goda

DEPTH, WALL, CREST, PERIOD, RATE, WEIGHT = 0.5, 14.0, 0.85, 1.5, 40.0, 9810.0
PROBES = {"A": 8.0, "B": 8.3, "C": 8.75}
HEIGHTS = {"p1": 0.08, "p2": 0.26, "p3": 0.44, "p4": 0.53, "p5": 0.62, "p6": 0.78}
K = k_of(2 * np.pi / PERIOD, DEPTH)


def whole_pressure(z, level):
    surface = DEPTH + level
    return WEIGHT * np.where(z < surface, surface - z + level * (np.cosh(K * z) / np.cosh(K * surface) - 1), 0)


def true_loads(level):
    """The integrals of `whole_pressure` and of z times it, less those of still water."""
    s = DEPTH + level
    force = (s**2 - DEPTH**2) / 2 + level * (np.tanh(K * s) / K - s)
    moment = (s**3 - DEPTH**3) / 6 + level * (s * np.tanh(K * s) / K - (1 - 1 / np.cosh(K * s)) / K**2 - s**2 / 2)
    return WEIGHT * force, WEIGHT * moment


@cache
def waves(kind):
    """The elevation at each probe, and at the wall."""
    if kind == "regular":
        wave = train(PERIOD, 0.08, periods=30, after=0, rate=RATE)
    else:
        time = np.arange(round(440 * RATE)) / RATE
        shape = jonswap_shape(np.fft.rfftfreq(time.size, 1 / RATE), PERIOD, 3.3)
        wave = np.fft.irfft(np.sqrt(shape) * np.exp(2j * np.pi * np.random.default_rng(1).random(shape.size)))
        wave *= 0.07 / 4 / wave.std() * np.clip((time - 10) / 5, 0, 1)
    levels = flume(wave, PROBES | {"wall": WALL - 1e-9}, DEPTH, RATE, at=WALL, kr=1.0, kt=0.0, length=WALL)
    return levels, levels.pop("wall")


def wall_record(kind, change=lambda pressures: None):
    probes, at_wall = waves(kind)
    rng = np.random.default_rng(0)
    pressures = {name: whole_pressure(z, at_wall) + rng.normal(300, 2, at_wall.size) for name, z in HEIGHTS.items()}
    change(pressures)
    columns = {f"{name} [m]": level + rng.normal(0, 1e-4, level.size) for name, level in probes.items()}
    return Record.from_arrays(columns | {f"{name} [Pa]": each for name, each in pressures.items()}, rate=RATE)


def wall_tank(names=HEIGHTS, **more):
    keys = {
        "depth": DEPTH,
        "probes": PROBES,
        "structure": {"kind": "wall", "x": WALL, "height": CREST},
        "channel": [{"name": name, "kind": "pressure", "above_bed": HEIGHTS[name]} for name in names],
        "loads": {"pressures": list(names)},
    }
    return make_tank(**keys | more)


def holds(measured, truth, share):
    return abs(measured.value - truth) <= min(measured.u95, share * abs(truth))


@pytest.fixture(scope="module")
def in_a_sea():
    return analyse(wall_record("sea"), wall_tank())


def test_the_extreme_loads_of_a_sea(in_a_sea):
    assert codes(in_a_sea) == {"wall"}  # This remark says that no wave passes it.
    for name, unit, truth in zip(
        ("wall_force", "wall_moment"), ("N/m", "N m/m"), true_loads(waves("sea")[1]), strict=True
    ):
        channel = in_a_sea.channels[name]
        assert channel.unit == channel.maximum.unit == unit
        assert holds(channel.maximum, truth.max(), 0.02) and holds(channel.minimum, truth.min(), 0.02)
        assert "quadrature" in channel.peak_250.budget
        assert channel.maximum.u95 < 0.08 * truth.max()
    assert all(in_a_sea.channels[name].hm0 is None and in_a_sea.channels[name].maximum for name in HEIGHTS)


def test_the_profile_is_that_of_the_largest_force(in_a_sea):
    at_wall = waves("sea")[1]
    profile = in_a_sea.wall.profile
    z = np.array(list(HEIGHTS.values()))
    assert profile.time == approx(at_wall.argmax() / RATE, abs=1.1 / RATE)
    assert profile.pressure == approx(whole_pressure(z, at_wall.max()) - whole_pressure(z, 0.0), abs=15)


def test_a_sea_is_set_beside_goda_with_its_highest_wave(in_a_sea):
    incident = waves("sea")[1][round(25 * RATE) :] / 2
    crossings = np.flatnonzero((incident[:-1] < 0) & (incident[1:] >= 0))
    single = sorted((np.ptp(incident[start:end]), (end - start) / RATE) for start, end in pairwise(crossings))
    height, period = np.mean(single[-(len(single) // 3) :], axis=0)
    expected = goda(1.8 * height, period, DEPTH, CREST - DEPTH)
    wall = in_a_sea.wall
    assert (wall.goda.force, wall.goda.moment) == approx((expected.force, expected.moment), rel=0.03)
    assert wall.force == in_a_sea.channels["wall_force"].peak_250
    assert wall.force_ratio.value == approx(wall.force.value / wall.goda.force)
    assert wall.differences["moment"].predicted == approx(wall.goda.moment)
    assert wall.impulsive is False and not wall.goda.limited_by_breaking


def test_regular_waves_are_set_beside_goda_with_their_typical_peak():
    result = analyse(wall_record("regular"), wall_tank())
    assert codes(result) == {"wall"}
    assert holds(result.wall.force, true_loads(0.08)[0], 0.02) and holds(result.wall.moment, true_loads(0.08)[1], 0.02)
    assert result.wall.goda.force == approx(goda(0.08, PERIOD, DEPTH, CREST - DEPTH).force, rel=0.01)


def set_to(name, values):
    return lambda pressures: pressures.update({name: values(pressures[name])})


@pytest.mark.parametrize(
    "fault",
    [
        np.zeros_like,
        lambda values: np.random.default_rng(1).normal(0, 2, values.size),
        np.negative,
        lambda values: np.where(np.arange(values.size) > values.size // 3, np.nan, values),
    ],
    ids=["stuck", "dead", "reversed", "ended"],
)
def test_a_failed_sensor_is_left_out(fault):
    result = analyse(wall_record("regular", set_to("p2", fault)), wall_tank())
    assert [notice.subjects for notice in result.warnings if notice.code == "wall_sensor"] == [("p2",)]
    assert "p2" not in result.wall.profile.sensors
    assert holds(result.wall.force, true_loads(0.08)[0], 0.05)


def test_one_sensor_gives_no_force_and_the_rest_stands():
    result = analyse(wall_record("regular", set_to("p1", np.zeros_like)), wall_tank(["p1", "p3"]))
    assert result.channels["wall_force"].maximum is None and result.wall.force is None
    assert "two pressure sensors" in result.unmeasured["channels.wall_force.maximum"]
    assert result.kr and result.channels["p3"].maximum


def test_a_saturated_sensor_makes_the_loads_lower_bounds():
    clipped = set_to("p3", lambda values: np.minimum(values, 0.9 * values.max()))
    result = analyse(wall_record("regular", clipped), wall_tank())
    force = result.channels["wall_force"]
    assert "maximum" in force.lower_bounds and force.maximum.method.startswith("a lower bound")
    assert force.events.saturated[force.events.counted].all()
    assert result.wall.force_ratio is None and "saturated" in result.unmeasured["wall.force_ratio"]


def test_an_impact_on_faster_sensors_is_kept_and_not_compared_with_goda():
    record = wall_record("regular")
    at_wall = waves("regular")[1]
    time = np.arange((at_wall.size - 1) * 50) / (50 * RATE)
    level = np.interp(time, record.time, at_wall)
    struck = round(record.time[round(35 * RATE) + at_wall[round(35 * RATE) :][:60].argmax()], 3)
    impact = np.interp(time - struck, [-0.004, 0, 0.012], [0, 20e3, 0])
    noise = np.random.default_rng(0).normal(0, 2, (3, time.size))
    fast = {
        f"{name} [Pa]": whole_pressure(HEIGHTS[name], level) + share * impact + noise[row]
        for row, (name, share) in enumerate({"p4": 1.0, "p5": 0.0, "p6": 0.0}.items())
    }
    slow = replace(record, channels=record.channels[:6], values=record.values[:6])
    result = analyse(replace(slow, other_rates=(Record.from_arrays(fast, rate=50 * RATE),)), wall_tank())
    force = result.channels["wall_force"]
    assert force.rate == 50 * RATE and result.wall.profile.time == approx(struck, abs=1e-4)
    assert holds(force.maximum, true_loads(0.08)[0] + 20e3 * (0.62 - 0.44) / 2, 0.05)
    assert result.wall.impulsive and not result.wall.goda.valid and not result.wall.differences
    assert "not for impacts" in result.unmeasured["wall.force_ratio"]


def test_the_loads_need_no_probes_and_no_calm_start():
    record = wall_record("sea")
    part = slice(round(40 * RATE), round(140 * RATE))
    result = analyse(replace(record, values=record.values[:, part]), wall_tank(probes={}))
    assert holds(result.channels["wall_force"].maximum, true_loads(waves("sea")[1][part])[0].max(), 0.04)
    assert result.wall.goda is None and result.period is None


def test_sensors_that_miss_much_of_the_wall_are_warned_of():
    result = analyse(wall_record("regular"), wall_tank(["p4", "p5", "p6"]))
    assert "wall_coverage" in codes(result) and result.wall.goda is None


def runup_result(reading=lambda length: length, angle=18.0, **more):
    probes, at_wall = waves("sea")
    length = 1.5 * at_wall / np.sin(np.radians(angle)) + np.random.default_rng(0).normal(0.7, 3e-4, at_wall.size)
    record = Record.from_arrays(probes | {"wire": reading(length)}, rate=RATE, unit="m")
    wire = {"name": "wire", "kind": "runup", "angle": angle}
    return analyse(record, make_tank(depth=DEPTH, probes=PROBES, channel=[wire], **more))


def test_the_runup_is_set_beside_eurotop():
    result = runup_result()
    frequency = np.linspace(0.2, 2.5, 2000)
    shape = jonswap_shape(frequency, PERIOD, 3.3)
    energy_period = np.average(1 / frequency, weights=shape)
    iribarren = np.tan(np.radians(18)) / np.sqrt(2 * np.pi * 0.07 / (9.81 * energy_period**2))
    runup = result.runup["wire"]
    assert runup.iribarren.value == approx(iribarren, rel=0.03)
    assert runup.mean == approx(0.07 * (4 - 1.5 / np.sqrt(iribarren)), rel=0.03)
    assert result.channels["wire"].differences["peak_2pc"] == runup.difference
    assert runup_table(result).rows[0][:2] == ("wire", "1:3.08")
    assert runup.relative.value == approx(3 * 1.4 / 2, rel=0.12)  # Rayleigh's H2% is 1.4 Hm0.


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"angle": 60.0}, "steeper"),
        ({"structure": {"kind": "mound", "x": 16.0, "length": 0.4, "height": 0.6, "slope": 3}}, "above the crest"),
        ({"reading": lambda length: np.minimum(length, 1.0)}, "lower bound"),
    ],
)
def test_no_runup_is_compared_outside_the_range(options, reason):
    result = runup_result(**options)
    assert reason in result.runup["wire"].reason and not result.channels["wire"].differences


def test_a_dead_sensor_that_the_crests_pass_is_left_out():
    dead = set_to("p4", lambda values: np.random.default_rng(1).normal(0, 2, values.size))
    result = analyse(wall_record("regular", dead), wall_tank(["p1", "p2", "p3", "p4"]))
    assert result.wall.profile.sensors == ("p1", "p2", "p3")


@pytest.mark.parametrize(("toe_depth", "impulsive"), [(0.32, False), (0.05, True)])
def test_a_sea_is_carried_up_a_foreshore_and_limited_by_breaking(in_a_sea, toe_depth, impulsive):
    sea = in_a_sea.sea
    waves = replace(sea.incident_waves, at_toe=None)
    findings = Findings(details={"kind": "irregular", "sea": replace(sea, incident_waves=waves)})
    foot = WALL - 10 * (DEPTH - toe_depth)
    tank = wall_tank(bed=[(foot, DEPTH), (WALL, toe_depth)])
    found = compare_with_goda({"force": in_a_sea.wall.force, "moment": in_a_sea.wall.moment}, False, findings, tank)

    height, period = waves.height_significant.value, waves.period_significant.value
    omega = 2 * np.pi / period
    deep_height = height * np.sqrt(cg_of(omega, DEPTH) / (9.81 / omega / 2))
    at_toe = height * np.sqrt(cg_of(omega, DEPTH) / cg_of(omega, toe_depth))
    steepness = deep_height / (9.81 * period**2 / (2 * np.pi))
    seaward = toe_depth + 5 * at_toe * 0.1
    by_depth = 0.052 * steepness**-0.38 * np.exp(20 * 0.1**1.5) * deep_height + 0.63 * np.exp(0.38) * seaward
    limit = min(by_depth, max(1.65, 0.53 * steepness**-0.29 * np.exp(0.24)) * deep_height)
    assert found.details["goda"].height == approx(min(1.8 * at_toe, limit), rel=1e-3)
    assert found.details["goda"].limited_by_breaking == (limit < 1.8 * at_toe) == impulsive
    assert found.details["impulsive"] == impulsive == (found.measured("force_ratio") is None)


def test_the_figure_shows_the_sensors_and_goda(in_a_sea):
    lines = {line.get_label(): line for line in wall_figure(in_a_sea).axes[0].lines}
    assert list(lines["sensors"].get_ydata()) == list(HEIGHTS.values())
    assert 1000 * lines["sensors"].get_xdata() == approx(in_a_sea.wall.profile.pressure)
    assert lines["Goda (1974)"].get_xydata()[1] == approx([in_a_sea.wall.goda.p1 / 1000, DEPTH])


def test_the_tables_have_goda_and_the_profile(in_a_sea):
    assert f"{in_a_sea.wall.goda.force:.1f}" in goda_table(in_a_sea).rows[0]
    assert [row[0] for row in pressure_profile_table(in_a_sea).rows] == list(HEIGHTS)[::-1]


def test_pressures_on_a_wall_are_loads_even_if_they_are_not_added_up():
    result = analyse(wall_record("regular"), wall_tank(loads={}))
    assert not {"out_of_water", "channel_repaired"} & set(codes(result))
    assert result.channels["p1"].hm0 is None
    highest = whole_pressure(HEIGHTS["p4"], waves("regular")[1]).max()
    assert result.channels["p4"].maximum.value == approx(300 + highest, abs=10)
