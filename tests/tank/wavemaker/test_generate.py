import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from synthetic import codes, jonswap_shape, k_of

from wavetank.tank import InputError, generate_signal, make_tank, read_signal, write_signal
from wavetank.tank.io.opening import simulated_tank
from wavetank.theory import height_over_stroke, spreading

PISTON = {"kind": "piston", "stroke": 0.6, "speed": 1.5}
SEA = {"waves": "irregular", "period": 1.5, "height": 0.08, "repeat_period": 120.0}


def tank_with(depth=1.0, **wavemaker):
    return make_tank(depth=depth, wavemaker=PISTON | wavemaker)


def biesel(frequency, h=1.0, d=None):
    k = k_of(2 * np.pi * np.asarray(frequency), h)
    kh = k * h
    if d is None:
        return 2 * (np.cosh(2 * kh) - 1) / (np.sinh(2 * kh) + 2 * kh)
    swept = k * (h - d) * np.sinh(kh) + np.cosh(k * d) - np.cosh(kh)
    return 4 * np.sinh(kh) * swept / (k * (h - d) * (np.sinh(2 * kh) + 2 * kh))


def amplitudes_of(signal, seconds):
    """Return the frequencies up to 4 Hz, and each segment's complex amplitudes over its first steady seconds."""
    first = round(signal.about["steady"][0] * signal.rate)
    size = round(seconds * signal.rate)
    amplitudes = 2 * np.fft.rfft(signal.displacement[:, first : first + size]) / size
    return np.arange(1, round(4 * seconds)) / seconds, amplitudes[:, 1 : round(4 * seconds)]


def density_of(signal, seconds=120):
    f, (amplitudes,) = amplitudes_of(signal, seconds)
    return f, np.abs(amplitudes * biesel(f)) ** 2 / 2 * seconds


def test_transfer_functions():
    assert height_over_stroke(1.158, 1.0) == approx(1.9343, abs=5e-5)
    assert height_over_stroke(1.158, 1.0, hinge=0.1) == approx(1.2914, abs=5e-5)
    f = np.geomspace(0.05, 3, 30)
    for hinge in (None, 0.0, 0.4):
        assert height_over_stroke(1 / f, 0.8, hinge=hinge) == approx(biesel(f, 0.8, hinge), rel=1e-7)
    assert height_over_stroke(0.1, 50.0, hinge=0.0) == approx(2, abs=1e-3)


def test_spreading_is_normalised_and_as_wide_as_tabled():
    angles = np.arange(-180, 180, 0.1)
    assert [0.1 * spreading(angles, 30, s).sum() for s in (0, 1, 10, 500)] == approx([1] * 4)
    assert np.sqrt(0.1 * spreading(angles, 0, 100) @ angles**2) == approx(8.08, abs=0.005)


@pytest.mark.parametrize(("options", "gamma"), [({}, 3.3), ({"gamma": 7}, 7), ({"spectrum": "pierson-moskowitz"}, 1)])
def test_random_phases_give_the_target_over_one_repeat(options, gamma):
    signal = generate_signal(tank_with(), **SEA, **options, shortest=0.6)
    f, density = density_of(signal)
    target = jonswap_shape(f, 1.5, gamma) * (f > 0.333) * (f < 1 / 0.6 + 1e-9)
    target *= 0.02**2 * 120 / target.sum()
    assert density == approx(target, rel=1e-6, abs=1e-12 * target.max())
    assert not signal.displacement[:, [0, -1]].any()


def test_a_seed_is_one_sea_at_any_rate_and_cut_off():
    def sea(**more):
        return generate_signal(tank_with(), **SEA, **more)

    assert np.array_equal(sea(seed=3).displacement, sea(seed=3).displacement)
    (f, a), (_, b), (_, c) = (
        amplitudes_of(s, 120) for s in (sea(seed=3), sea(seed=3, rate=40, shortest=1), sea(seed=4))
    )
    shared = (f > 0.5) & (f < 1)
    assert np.angle(a[0, shared] / b[0, shared]) == approx(0, abs=1e-8)
    assert abs(np.mean(np.exp(1j * np.angle(a[0, shared] / c[0, shared])))) < 0.4


@pytest.mark.parametrize("method", ["complex", "noise"])
def test_the_other_methods_give_it_on_average_with_exponential_scatter(method):
    f, target = density_of(generate_signal(tank_with(), **SEA, rate=20))
    in_band = (f > 0.45) & (f < 1.9)
    ratios = np.array(
        [density_of(generate_signal(tank_with(), **SEA, rate=20, method=method, seed=n))[1] for n in range(20)]
    )
    assert (np.mean(ratios[:, in_band] / target[in_band]), np.std(ratios[:, in_band] / target[in_band])) == approx(
        (1, 1), abs=0.07
    )


def test_a_table_at_full_scale(tmp_path):
    (tmp_path / "s.csv").write_text("f (Hz);S (m2/Hz)\n0,05;0\n0,1;8,5\n0,2;0,0\n")
    signal = generate_signal(tank_with(), waves="irregular", spectrum=tmp_path / "s.csv", scale=25, repeat_period=600)
    f, density = density_of(signal)
    assert density == approx(np.interp(f, [0.25, 0.5, 1], [0, 8.5 / 25**2.5, 0]), abs=1e-9)
    assert (signal.about["period"], signal.about["height"]) == approx((2, 4 * np.sqrt(8.5 * 0.075) / 25))


def test_regular_bichromatic_and_burst():
    flap = tank_with(kind="flap", hinge=0.1)
    regular = generate_signal(flap, period=1.158, height=0.1)
    assert (regular.stroke, regular.speed) == approx((0.1 / 1.2914, np.pi / 1.158 * 0.1 / 1.2914), rel=1e-3)
    two = generate_signal(flap, waves="bichromatic", period=1.0, height=0.04, second_period=1.25, second_height=0.02)
    f, (amplitudes,) = amplitudes_of(two, 20)
    assert 2 * np.abs(amplitudes) * biesel(f, d=0.1) == approx(0.04 * (f == 1) + 0.02 * (f == 0.8), abs=1e-9)
    bursts = generate_signal(flap, waves="burst", period=1.158, height=0.1, strokes=2, count=3, every=20, delay=1)
    up = bursts.displacement[0] > 0.99 * 0.05 / 1.2914
    crests = [1 + 20 * burst + 1.158 * (stroke + 0.25) for burst in range(3) for stroke in range(2)]
    assert bursts.time[1:][up[1:] & ~up[:-1]] == approx(crests, abs=0.04)


def test_a_focused_wave_has_its_crest_where_and_when_it_says():
    signal = generate_signal(tank_with(), waves="focused", period=1.5, height=0.12, focus=9.0, rate=50)
    size = 4 * signal.displacement.shape[1]
    f = np.fft.rfftfreq(size, 1 / 50)[1 : size // 12]
    amplitudes = np.fft.rfft(signal.displacement[0], size)[1 : size // 12] * 1j * biesel(f)
    at = {
        x: np.fft.irfft(np.append(0, amplitudes * np.exp(-1j * k_of(2 * np.pi * f, 1.0) * x)), size) for x in (7, 9, 11)
    }
    assert at[9].max() == approx(0.06, rel=0.01)
    assert at[9].argmax() / 50 == approx(signal.about["focus_time"], abs=0.02)
    assert max(at[7].max(), at[11].max()) < 0.055


def test_the_snake_principle():
    basin = tank_with(segments=20, segment_width=0.25)
    f, amplitudes = amplitudes_of(generate_signal(basin, period=1.25, height=0.05, direction=30), 20)
    (wave,) = amplitudes.T[f == 0.8]
    k = k_of(2 * np.pi * 0.8, 1.0)
    assert np.abs(wave) == approx(0.025 * np.cos(np.pi / 6) / biesel(0.8))
    assert np.angle(wave[:-1] / wave[1:]) == approx(k * 0.25 * 0.5)
    widest = 2 * np.pi / k / (np.sqrt(2) + 0.5)
    assert not generate_signal(
        tank_with(segments=4, segment_width=0.99 * widest), period=1.25, height=0.05, direction=30
    ).warnings
    with pytest.raises(InputError, match="spurious"):
        generate_signal(tank_with(segments=4, segment_width=1.01 * widest), period=1.25, height=0.05, direction=30)


def test_a_directional_sea_has_one_direction_for_each_frequency():
    basin = tank_with(segments=6, segment_width=0.15)
    sea = SEA | {"direction": 20, "spreading": 40, "rate": 20}
    signal = generate_signal(basin, **sea)
    f, amplitudes = amplitudes_of(signal, 120)
    in_band = (f > 0.45) & (f < 1.99)
    f = f[in_band]
    amplitudes = amplitudes[:, in_band]
    heading = np.arcsin(np.angle(amplitudes[0] / amplitudes[1]) / (0.15 * k_of(2 * np.pi * f, 1.0)))
    assert np.degrees(heading.mean()) == approx(20, abs=0.5)
    assert heading.std() == approx(np.sqrt(2 / 40.5), rel=0.05)
    target = density_of(generate_signal(tank_with(), **SEA))[1][in_band]
    assert np.abs(amplitudes * biesel(f) / np.cos(heading)) ** 2 / 2 * 120 == approx(np.tile(target, (6, 1)), rel=1e-6)
    assert codes(signal) == set()
    assert codes(generate_signal(basin, **sea, summation="double")) == {"phase_locked"}


@pytest.mark.parametrize(
    ("wavemaker", "options", "words"),
    [
        ({"stroke": 0.05}, {}, "needs stroke of 0.0517 m"),
        ({"speed": 0.1}, {}, "needs speed of 0.14 m/s"),
        ({"acceleration": 0.5}, {}, "needs acceleration"),
        ({"gain": 0.002}, {}, "needs volts of 12.9 V"),
        ({}, {"height": 0.35}, "they break at 0.294"),
        ({"breaking": 0.3}, {}, "above the limit"),
        ({}, {"direction": 10}, "need a segmented wavemaker"),
        ({}, {"seed": 1}, "do not use --seed"),
        ({}, {"period": None}, "need --period"),
        ({}, {"peroid": 1}, "Did you mean 'period'"),
        ({}, {"rate": 5}, "too low for these waves"),
        ({}, {"duration": 1e9}, "too many samples"),
        ({}, {"waves": "irregular", "repeat_period": 2}, "lengthen the repeat"),
        ({}, {"waves": "irregular", "shortest": 1e-7}, "too many frequency components"),
        ({}, {"waves": "bichromatic", "height": 0.02, "second_period": 0.4, "second_height": 0.04}, "they break"),
        ({"speed": 0.5}, {"ramp": 0, "duration": 10.3}, "The signal jumps there"),
        ({}, {"waves": "irregular", "spectrum": "jonswop"}, "Give jonswap"),
        ({}, {"waves": "burst", "count": 2, "every": 1}, "A burst lasts"),
    ],
)
def test_what_cannot_be_made_is_refused(wavemaker, options, words):
    with pytest.raises(InputError, match=words):
        generate_signal(tank_with(**wavemaker), **{"period": 1.158, "height": 0.1} | options)


def test_a_spectrum_against_period_is_not_taken_for_one_against_frequency(tmp_path):
    (tmp_path / "s.csv").write_text("T [s],S\n0.5,0\n1,1e-4\n2,0\n")
    with pytest.raises(InputError, match="other units"):
        generate_signal(tank_with(), waves="irregular", spectrum=tmp_path / "s.csv")


@pytest.mark.parametrize(("unit", "metres", "bare"), [("m", 1, False), ("mm", 1e-3, True), ("V", -0.02, False)])
def test_files(tmp_path, unit, metres, bare):
    tank = tank_with(gain=-0.02)
    path = tmp_path / "s.csv"
    signal = generate_signal(tank, **SEA)
    write_signal(signal, path, unit=unit, bare=bare, tank=tank)
    assert np.loadtxt(path, delimiter=",", skiprows=1 - bare, ndmin=2)[:, -1] * metres == approx(
        signal.displacement[0], abs=1e-9
    )
    again = read_signal(path)
    assert again.displacement == approx(signal.displacement, abs=1e-9)
    assert again.rate == 100
    assert again.about == signal.about
    if not bare:
        path.write_bytes(path.read_bytes().replace(b",", b";"))
        foreign = read_signal(path, tank)
        assert foreign.displacement == approx(again.displacement)
        assert foreign.about == {}
        assert codes(foreign) == {"signal_changed"}
        with pytest.raises(InputError, match="may be a recording"):
            write_signal(signal, path)


def test_the_command(command):
    Path("tank.toml").write_text(simulated_tank().text)
    code, output, _ = command("generate", "irregular", "--period", 10, "--height", 3, "--scale", 50, "--json")
    about = json.loads(output)
    assert code == 0
    assert about["period"] == approx(10 / 50**0.5)
    assert about["height"] == approx(0.06)
    assert Path(about["preview"]).read_bytes().startswith(b"\x89PNG")
    assert command("generate", "--period", 1.2, "--height", 0.04)[0] == 0  # which takes the first one's place
    assert read_signal("signal.csv").about["waves"] == "regular"
    assert "the folder contains no record" in command("batch", ".")[2]
