import tracemalloc

import numpy as np
import pytest
from pytest import approx
from synthetic import k_of

from wavetank.tank import InputError, make_tank
from wavetank.tank.drivers.simulated.flume import SimulatedFlume, built_impacts

RHO_G = 1000 * 9.81
DEPTH = 0.4
WALL = {"kind": "wall", "x": 8.0, "height": 0.8}
STEEP_SEA = {"waves": "irregular", "period": 1.5, "height": 0.12}


def pressure(above_bed, **keys):
    return {"name": f"p{above_bed:.4f}", "kind": "pressure", "above_bed": float(above_bed)} | keys


def tank_of(channels, flume={}, **settings):  # noqa: B006
    simulated = {"realtime": False, "paddle": 0.0} | settings
    keys = {"depth": DEPTH, "density": 1000.0, "gravity": 9.81, "structure": WALL, "probes": {"A": 4.0}} | flume
    return make_tank(**keys, channel=channels, device={"simulated": simulated})


def readings(tank, seconds):
    """Return each sensor's values in SI units, in the order of the tank file."""
    flume = SimulatedFlume(tank)
    gains = flume.start().device["gains"]
    blocks = [flume.read() for _ in range(seconds)]
    slow = iter(np.hstack([block.volts for block in blocks]))
    fast = iter(np.hstack([block.fast for block in blocks]) if blocks[0].fast is not None else ())
    volts = {sensor.name: next(fast if getattr(sensor, "rate", None) else slow) for sensor in tank.sensors}
    return [gains[name][0] * values + gains[name][1] for name, values in volts.items()]


def amplitude(values, period):
    """Return the complex amplitude in the last ten periods, at 100 Hz."""
    time = np.arange(values.size)[-round(1000 * period) :] / 100
    return 2 * np.mean(values[-time.size :] * np.exp(2j * np.pi * time / period))


def group_speed(period, depth):
    kh = k_of(2 * np.pi / period, depth) * depth
    return np.pi / period * depth / kh * (1 + 2 * kh / np.sinh(2 * kh))


@pytest.mark.parametrize("period", [0.8, 2.0])
def test_a_low_wave_gives_the_pressure_force_and_moment_of_a_linear_standing_wave(period):
    loads = [{"name": "F", "kind": "force", "axis": "x", "gain": 10.0}, {"name": "M", "kind": "moment", "axis": "y"}]
    channels = [pressure(0.0, gain=0.5, unit="kPa"), pressure(0.3, gain=200.0, reversed=True, delay=0.1), *loads]
    _, bed, upper, force, moment = readings(tank_of(channels, period=period, height=0.01), 70)
    k = k_of(2 * np.pi / period, DEPTH)
    kh = k * DEPTH
    at_bed = RHO_G * 0.01j * np.exp(1j * (k * 8 + 2 * np.pi * 5 / period)) / np.cosh(kh)
    assert (bed[:400].mean(), upper[:400].mean()) == approx((RHO_G * 0.4, -RHO_G * 0.1), abs=0.5)
    assert (force[:400].mean(), moment[:400].mean()) == approx((0, 0), abs=0.1)
    assert amplitude(bed, period) == approx(at_bed, rel=0.005)
    assert amplitude(upper, period) == approx(-at_bed * np.cosh(k * 0.3) * np.exp(0.2j * np.pi / period), rel=0.005)
    assert amplitude(force, period) == approx(at_bed * np.sinh(kh) / k, rel=0.005)
    assert amplitude(moment, period) == approx(at_bed * (kh * np.sinh(kh) - np.cosh(kh) + 1) / k**2, rel=0.01)


def test_a_sensor_is_dry_when_the_wire_says_that_the_water_is_below_it():
    channels = [pressure(0.36, gain=500.0), pressure(0.45, gain=500.0), {"name": "R", "kind": "runup"}]
    _, low, high, waterline = readings(tank_of(channels, impacts=0.0, **STEEP_SEA), 60)
    for values, height in ((low, 0.36), (high, 0.45)):
        is_dry = waterline < height - 0.001
        assert 0.1 < is_dry.mean() < 0.9
        assert np.abs(values[is_dry]).max() < 3
        assert values[waterline > height + 0.005].min() > 10


def test_the_waves_shoal_up_a_foreshore_and_stand_at_the_wall():
    flume = {"bed": [[3.0, DEPTH], [7.0, 0.2]], "probes": {"A": 7.999}}
    probe, waterline = readings(tank_of([{"name": "R", "kind": "runup"}], flume, period=2.0, height=0.02), 60)
    shoaled = 0.02 * np.sqrt(group_speed(2.0, DEPTH) / group_speed(2.0, 0.2))
    assert waterline[:400].mean() == approx(0.2, abs=1e-4)
    assert abs(amplitude(waterline, 2.0)) == approx(shoaled, rel=0.005)
    assert amplitude(probe, 2.0) == approx(amplitude(waterline, 2.0), rel=0.005)


def test_the_impacts_in_the_samples_are_those_that_were_built():
    channels = [pressure(0.41, rate=10_000.0), pressure(0.05, rate=10_000.0)]
    tank = tank_of(channels, **STEEP_SEA)
    _, at_surface, at_bed = readings(tank, 120)
    _, calm_surface, calm_bed = readings(tank_of(channels, impacts=0.0, **STEEP_SEA), 120)
    added = at_surface - calm_surface
    impacts = built_impacts(tank, 120)
    assert len(impacts) > 5
    for impact in impacts:
        peak = round(impact.time * 10_000)
        event = slice(peak - 50, peak + 1600)
        assert np.argmax(added[event]) == approx(50, abs=1)
        assert added[event].max() == approx(impact.peak_at(0.41), rel=0.06)
        assert 3 <= np.sum(added[peak - 50 : peak] > 0.02 * added[peak]) <= 25
        assert (at_bed - calm_bed)[event].max() < 0.2 * added[event].max()
        # The second hump stands above the lull that follows the ringing.
        assert added[peak + 700] > added[peak + 200 : peak + 400].min()
        added[event] = 0
    assert not added.any()
    assert at_surface.min() > -50


def test_the_size_of_impacts_is_lognormal_and_follows_the_settings():
    waves = {"period": 1.0, "height": 0.1, "impact_size": 6.0}
    impacts = built_impacts(tank_of([pressure(0.4)], impacts=0.75, **waves), 420)
    sizes = np.log([impact.pressure / (RHO_G * 0.1) for impact in impacts])
    assert len(impacts) == approx(0.75 * 405, abs=27)
    assert (sizes.mean(), sizes.std()) == approx((np.log(6), 0.5), abs=0.08)
    assert built_impacts(tank_of([pressure(0.4)], seed=1, **waves), 40) != impacts[:20]
    assert not built_impacts(tank_of([pressure(0.4)], period=1.0, height=0.04, impacts=1.0), 60)


@pytest.mark.parametrize("crest", [0.45, 0.8])
def test_the_force_and_the_moment_are_the_integrals_of_the_pressures(crest):
    strip = crest / 60
    heights = strip * (np.arange(60) + 0.5)
    channels = [
        {"name": "F", "kind": "force", "axis": "x"},
        {"name": "M", "kind": "moment", "axis": "y", "unit": "Nm/m"},
    ]
    flume = {"width": 0.5, "structure": WALL | {"height": crest}, "record": {"rate": 1000.0}}
    tank = tank_of([*channels, *map(pressure, heights)], flume, period=1.5, height=0.14, impacts=1.0, start=1.0)
    _, force, moment, *pressures = readings(tank, 16)
    dynamic = np.array(pressures) - RHO_G * np.maximum(DEPTH - heights, 0)[:, None]
    assert len(built_impacts(tank, 16)) > 2
    assert np.abs(force - 0.5 * strip * dynamic.sum(axis=0)).max() < 0.01 * force.max()
    assert np.abs(moment - strip * heights @ dynamic).max() < 0.01 * moment.max()


@pytest.mark.parametrize(("slope", "roughness"), [(6.0, 1.0), (2.0, 0.9), (4.0, 0.55)])
def test_the_run_up_on_a_slope_is_near_that_of_eurotop(slope, roughness):
    mound = {"kind": "mound", "x": 14.0, "length": 0.1, "height": 0.8, "slope": slope, "roughness": roughness}
    angle = np.arctan(1 / slope)
    wire = {"name": "R", "kind": "runup", "angle": float(np.degrees(angle))}
    tank = tank_of([wire], {"structure": mound}, waves="irregular", period=1.3, height=0.08)
    runup = readings(tank, 1300)[1][2000:] * np.sin(angle) - DEPTH
    up_crossings = np.flatnonzero(np.diff((runup > 0.002).astype(int)) == 1)
    peaks = np.sort(np.maximum.reduceat(runup, up_crossings))
    waves = 1280 / (1.3 / 1.25)
    iribarren = np.sqrt(9.81 * (1.3 / 1.1) ** 2 / (2 * np.pi) / 0.08) / slope
    eurotop = 0.08 * roughness * min(1.65 * iribarren, 4 - 1.5 / np.sqrt(iribarren))
    assert peaks[-round(0.02 * waves)] == approx(eurotop, rel=0.08)


def test_the_samples_are_the_same_however_they_are_cut_into_blocks():
    channels = [pressure(0.4, rate=2000.0), {"name": "R", "kind": "runup"}]
    waves = {"period": 1.0, "height": 0.1, "impacts": 1.0, "start": 0.0}
    samples = []
    for pace in ({}, {"realtime": True, "speed": 3.0 * 20}, {"faults": [{"kind": "lost", "at": 3.3, "seconds": 0.01}]}):
        flume = SimulatedFlume(tank_of(channels, **waves, **pace))
        assert flume.start().fast_factor == 20
        blocks = [flume.read()]
        while blocks[-1].end < 1600:
            blocks.append(flume.read())
        samples.append(np.hstack([block.fast for block in blocks if block.fast is not None])[0])
    assert np.array_equal(samples[0], samples[1][:32_000])
    assert np.array_equal(np.delete(samples[0], slice(6600, 6620)), samples[2])


def test_a_fast_channel_passes_through_the_samples_of_a_slow_one():
    section = {"structure": {"kind": "section", "x": 8.0, "length": 0.4, "draft": 0.1}}
    for flume, keys in ((section, {"kind": "force", "axis": "x"}), ({}, pressure(0.3, gain=500.0))):
        channels = [keys | {"name": "fast", "rate": 700.0}, keys | {"name": "slow"}]
        _, fast, slow = readings(tank_of(channels, flume), 25)
        assert np.abs(fast[::7] - slow).max() < 0.01 * np.ptp(slow)


def test_the_memory_does_not_grow():
    flume = SimulatedFlume(tank_of([pressure(0.4, rate=1000.0)], **STEEP_SEA))
    flume.start()
    tracemalloc.start()
    sizes = []
    for _ in range(2):
        for _ in range(100):
            flume.read()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 50_000


def test_a_fast_rate_beyond_the_card_is_refused():
    with pytest.raises(InputError, match="up to 100000 Hz"):
        SimulatedFlume(tank_of([pressure(0.4, rate=200_000.0)]))
