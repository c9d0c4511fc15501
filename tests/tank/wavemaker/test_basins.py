import json
from pathlib import Path

import numpy as np
import pytest
from paddle_theory import Paddle, amplitudes, between_walls, disk, error_of, within_ring
from pytest import approx
from scipy.special import hankel1, jnp_zeros, jvp
from synthetic import G, codes, jonswap_shape, k_of

from wavetank.tank import InputError, generate_signal, make_tank
from wavetank.theory import ring_sources
from wavetank.theory.paddles.basin import RectangularBasin
from wavetank.theory.paddles.ring import CircularBasin

K = k_of(2 * np.pi / 1.25, 0.6)
WAVE = {"period": 1.25, "height": 0.02}
SEA = {"waves": "irregular", "period": 1.6, "height": 0.04, "repeat_period": 60, "shortest": 0.9}


def basin(depth=0.6, width=12.0, hinge=None, **more):
    kind = {"kind": "piston"} if hinge is None else {"kind": "flap", "hinge": hinge}
    return make_tank(depth=depth, width=width, wavemaker={"stroke": 1.0, "speed": 2.0, "segments": 24} | kind | more)


def drives_in(signal, period=1.25, depth=0.6, hinge=None):
    return amplitudes(signal, [1 / period])[0] * Paddle(depth, hinge).c0(1 / period) / 0.01


@pytest.mark.parametrize(
    ("method", "errors", "largest"),
    [
        ("snake", (0.258, 0.510), 0.87),
        ("corner", (0.364, 0.356), 1.73),
        ("dalrymple", (0.022, 0.037), 1.98),
        ("disk", (0.007, 0.008), 1.66),
    ],
)
def test_the_four_methods_between_walls(method, errors, largest):
    x, y = disk(8, 6, 2, 0.25)
    for degrees, error in zip((20, -30), errors, strict=True):
        signal = generate_signal(basin(), **WAVE, direction=degrees, oblique=method, area=(8, 6, 2))
        drives = drives_in(signal)
        field = between_walls(drives, K, 12, x, y, images=12)
        assert signal.about["area_error"] == approx(error, abs=0.005)
        assert error_of(field, K, degrees, x, y) == approx(error, abs=0.005, rel=0.03)
        assert ("field_error" in codes(signal)) == (error > 0.1)
    assert np.abs(drives).max() == approx(largest, rel=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_random_basins_against_image_sources(seed):
    rng = np.random.default_rng(seed)
    depth = rng.uniform(0.5, 2)
    width = rng.uniform(9, 14)
    degrees = rng.uniform(-25, 25)
    hinge = rng.choice([None, depth * rng.uniform(0, 0.5)])
    halves = rng.integers(8, 12) + rng.uniform(0.3, 0.7)
    k = halves * np.pi / width
    period = 2 * np.pi / np.sqrt(G * k * np.tanh(k * depth))
    area = (5, width / 2 - 1, 8, width / 2 + 1.5)
    signal = generate_signal(
        basin(depth, width, hinge), period=period, height=0.02, direction=degrees, oblique="rectangle", area=area
    )
    drives = drives_in(signal, period, depth, hinge)
    field_map = signal.field_map
    x, y = rng.uniform(area[:2], area[2:], (100, 2)).T
    assert error_of(between_walls(drives, k, width, x, y, 15), k, degrees, x, y) < 0.025
    i, j = rng.integers(0, field_map.x.size, (2, 30))
    assert field_map.height[i, j] == approx(
        np.abs(between_walls(drives, k, width, field_map.x[i], field_map.y[j], 30)), abs=0.02
    )


def test_equal_motions_make_a_plane_wave():
    x = np.array([1.0, 4.3])
    field = RectangularBasin(12, 24, 0.5).field(K, np.ones((1, 24)), x, np.linspace(0, 12, 7))[0]
    assert field == approx(np.outer(np.exp(1j * K * x), np.ones(7)))
    signal = generate_signal(basin(), **WAVE, oblique="disk", area=(8, 6, 2))
    assert (np.ptp(signal.displacement, axis=0).max(), signal.about["area_error"]) == approx((0, 0), abs=1e-9)


def test_each_line_of_a_sea_is_fitted():
    plain, fitted = (
        generate_signal(basin(), **SEA, spreading=30, **more) for more in ({}, {"oblique": "disk", "area": (6, 6, 1.5)})
    )
    x, y = disk(6, 6, 1.5, 0.4)
    errors = []
    for f in (35 / 60, 38 / 60, 44 / 60):
        k = k_of(2 * np.pi * f, 0.6)
        snake, motion = (amplitudes(s, np.arange(19, 67) / 60)[round(60 * f) - 19] for s in (plain, fitted))
        sine = np.angle(snake[1] / snake[0]) / (k * 0.5)
        unit = snake[0] * np.exp(-0.25j * k * sine) / (1j * np.sqrt(1 - sine**2))
        errors.append(error_of(between_walls(motion / unit, k, 12, x, y, 25), k, np.degrees(np.arcsin(sine)), x, y))
    assert max(errors) < 0.04
    assert fitted.about["area_error"] < 0.05


def test_what_goes_wrong_between_walls_is_said():
    k = 10 * np.pi / 12
    period = 2 * np.pi / np.sqrt(G * k * np.tanh(k * 0.6))
    assert "cross_waves" in codes(generate_signal(basin(), period=period, height=0.02, direction=10))
    fitted = {"period": 1.25, "direction": 30, "oblique": "disk"}
    assert codes(generate_signal(basin(), height=0.18, area=(8, 6, 2), **fitted)) == {"breaking"}
    assert "near_field" in codes(generate_signal(basin(), height=0.02, area=(2, 6, 1.5), **fitted))
    for tank, options, words in [
        (basin(), {"oblique": "disk"}, "where the model stands"),
        (basin(), {"oblique": "disk", "area": (1, 2, 3, 4)}, "X Y RADIUS"),
        (basin(), {"area": (8, 6, 0)}, "no size"),
        (basin(), {"area": (8, 11, 2)}, "outside the water"),
        (basin(), {"area": (30, 6, 2), "oblique": "corner"}, "angles under 22°"),
        (basin(), {"direction": 120}, "between -90 and 90"),
        (basin(segment_width=0.4), {"area": (8, 6, 2), "oblique": "dalrymple"}, "wall to wall"),
        (basin(segments=1), {"area": (8, 6, 2)}, "segmented"),
        (basin(ring=3.0), {"area": (0, 0, 1), "oblique": "disk"}, "is a ring"),
        (basin(ring=3.0), {"area": (2, 0, 1.5)}, "outside the water"),
        (basin(ring=3.0, segments=16), {}, "two segments for each wavelength"),
    ]:
        with pytest.raises(InputError, match=words):
            generate_signal(tank, **WAVE | {"direction": 30} | options)


@pytest.mark.parametrize(("segments", "error"), [(24, 0.018), (48, 0.005)])
@pytest.mark.parametrize("degrees", [30, -140])
def test_a_ring_in_any_direction(segments, error, degrees):
    signal = generate_signal(basin(ring=3.0, segments=segments), **WAVE, direction=degrees)
    x, y = disk(0, 0, 1.5)
    assert error_of(within_ring(drives_in(signal), K, 3, x, y), K, degrees, x, y) == approx(error, abs=0.001)
    assert signal.about["area_error"] == approx(error, abs=0.001)
    assert signal.warnings == ()


def test_too_few_paddles_and_plungers_in_open_water():
    x, y = disk(0, 0, 1.5)
    assert error_of(
        within_ring(1j * CircularBasin(3, 12).drives(K, np.radians([30]))[0], K, 3, x, y), K, 30, x, y
    ) == approx(0.58, abs=0.005)
    at = 3 * np.exp(2j * np.pi * np.arange(24) / 24)
    field = hankel1(0, K * np.abs((x + 1j * y)[:, None] - at)) @ ring_sources(2 * np.pi / K, 3, 24, 30)
    assert error_of(field, K, 30, x, y) < 1e-5


def test_a_ring_is_not_left_sloshing_and_warns_of_resonance():
    """What a natural mode is left with is the signal's transform at its frequency."""
    signal = generate_signal(basin(ring=3.0, segments=48), **WAVE, direction=70, duration=5)
    left = []
    for m in range(5):
        motion = np.exp(1j * m * 2 * np.pi * np.arange(48) / 48) @ signal.displacement
        k = jnp_zeros(m, 5) / 3
        omega = np.sqrt(G * k * np.tanh(k * 0.6))
        left.append(np.abs(np.exp(1j * np.outer(omega, signal.time)) @ motion).max() / np.abs(np.fft.fft(motion)).max())
    assert max(left) < 0.01
    assert "resonance" in codes(generate_signal(basin(ring=3.0), period=2 * np.pi / omega[1], height=0.02))


def test_a_spread_sea_and_a_focus_in_a_ring():
    ring = basin(ring=3.0, segments=48)
    signal = generate_signal(ring, **SEA | {"repeat_period": 120, "duration": 120}, direction=170, spreading=4)
    f = np.arange(38, 134) / 120
    first = amplitudes(signal, f) @ np.exp(1j * np.outer(2 * np.pi * np.arange(48) / 48, [-1, 0, 1])) / 48
    size = 3 * k_of(2 * np.pi * f, 0.6)
    c0 = np.array([Paddle(0.6).c0(each) for each in f])
    clear = (np.abs(jvp(0, size)) > 0.05) & (np.abs(jvp(1, size)) > 0.05)
    centre = -c0 * first[:, 1] / jvp(0, size)
    turned = 1j * c0 * first[:, 2] / jvp(1, size)
    shape = jonswap_shape(f, 1.6, 3.3)
    assert np.abs(centre[clear]) == approx(np.sqrt(2 * shape / shape.sum())[clear] * 0.01, rel=0.02, abs=5e-6)
    mean = np.mean((turned / centre)[clear & (shape > 0.01 * shape.max())])
    assert abs(mean) == approx(4 / 5, abs=0.06)
    assert np.degrees(np.angle(mean)) % 360 == approx(170, abs=10)
    group = generate_signal(ring, waves="focused", period=1.6, height=0.05, focus=3, direction=45, shortest=0.9)
    f = np.fft.rfftfreq(group.time.size, 0.01)
    slope = jvp(0, 3 * k_of(2 * np.pi * np.maximum(f, 0.01), 0.6))
    band = (f > 0.3) & (f < 1.2) & (np.abs(slope) > 0.05)
    components = -np.fft.rfft(group.displacement.mean(axis=0)) * np.exp(2j * np.pi * f * group.about["focus_time"])
    components = components[band] / slope[band]
    assert components.sum().real > 0.99 * np.abs(components).sum()


def test_two_peaks_keep_their_own_heights_directions_and_spreads():
    tank = basin(2.0, segments=60, segment_width=0.2)
    peaks = {
        "period": 1 / 0.43,
        "height": 0.08,
        "spreading": 18,
        "direction": -20,
        "repeat_period": 600,
        "duration": 600,
    }
    second = {"second_period": 1 / 0.9, "second_height": 0.05, "second_spreading": 11, "second_direction": 20}
    signal = generate_signal(tank, waves="irregular", **peaks, **second, rate=30)
    start = round(30 * signal.about["steady"][0])
    f = np.arange(130, 1200) / 600
    motion = np.fft.rfft(signal.displacement[:2, start : start + 18000])[:, 130:1200] / 9000
    k = k_of(2 * np.pi * f, 2.0)
    angle = np.arcsin(-np.angle(motion[1] / motion[0]) / (0.2 * k))
    density = np.abs(motion[0] * [Paddle(2.0).c0(each) for each in f] / np.cos(angle)) ** 2 / 2 * 600
    first, other = (jonswap_shape(f, 1 / peak, 3.3) for peak in (0.43, 0.9))
    wanted = 600 * (0.02**2 * first / first.sum() + 0.0125**2 * other / other.sum())
    assert density[f < 1.25] == approx(wanted[f < 1.25], rel=0.05, abs=1e-7)
    share = 600 * 0.0125**2 * other / other.sum() / wanted
    mixed = (1 - share) * 18 / 19 * np.exp(-1j * np.radians(20)) + share * 11 / 12 * np.exp(1j * np.radians(20))
    for near in (np.abs(f - 0.43) < 0.1, np.abs(f - 0.95) < 0.15):
        assert np.exp(1j * angle[near]).mean() == approx(mixed[near].mean(), abs=0.05)
    assert signal.about["height"] == approx(np.hypot(0.08, 0.05))
    assert signal.about["gamma"] is None


def test_a_seed_gives_the_signal_that_it_gave_in_the_first_release():
    tank = basin(1.0, 9.6, 0.1)
    sea = {"waves": "irregular", "period": 1.5, "height": 0.08, "seed": 7, "repeat_period": 60}
    for options, value in [
        (sea, 0.022159771911),
        (sea | {"direction": 15, "spreading": 12}, 0.026470593538),
        (sea | {"spreading": 12, "summation": "double", "method": "noise"}, -0.006709700549),
        ({"period": 1.3, "height": 0.05, "direction": -20}, 0.008032550621),
        ({"waves": "bichromatic", "period": 1.3, "second_period": 1.1, "height": 0.05}, 0.010528951293),
        ({"waves": "focused", "period": 1.5, "height": 0.1, "focus": 6, "direction": 10}, -3.2801662e-05),
        ({"waves": "burst", "period": 1.1, "height": 0.04, "count": 2, "every": 9}, -0.001681784821),
    ]:
        assert generate_signal(tank, **options).displacement[5, 777] == approx(value, abs=1e-12)


def test_the_commands(command):
    text = (
        '[tank]\ndepth = 0.6\nwidth = 12\n[wavemaker]\nkind = "piston"\nsegments = 24\n[[probe]]\nname = "A"\nx = 0.5'
    )
    Path("tank.toml").write_text(text)
    code, output, _ = command(
        "generate", *["--period", "1.25", "--height", "0.05", "--direction", "20", "--area", "8", "6", "2", "--json"]
    )
    assert code == 0
    assert json.loads(output)["area_error"] == approx(0.258, abs=0.005)
    assert Path("signal.csv.png").exists()
    (wave,) = json.loads(command("plan", "--period", 1.25, "--height", 0.05, "--json")[1])["waves"]
    k, sizes = Paddle(0.6).modes(2 * np.pi / 1.25, 30)
    assert wave["return_current"] == approx(-0.00281, abs=5e-6)
    assert abs(sizes[1:] @ np.exp(1j * k[1:] * wave["near_field"]) / sizes[0]) == approx(0.01, rel=0.04)
    assert "near_field" in [warning["code"] for warning in wave["warnings"]]
