"""Separation, celerity and windows on waves whose answers are known."""

import numpy as np
import pytest
import raschii
from pytest import approx
from scipy import stats
from synthetic import cg_of, codes, flume, k_of, record_of, steady, train

from wavetank.analysis import analyse
from wavetank.analysis.signal.uncertainty import student_t95
from wavetank.tank import make_tank

FRONT = {"A": 7.0, "B": 7.25, "C": 7.6}
BODY = {"kind": "other", "x": 11.0}
LENGTH = 2 * np.pi / k_of(2 * np.pi / 1.2, 0.6)


@pytest.mark.parametrize(
    ("xs", "name"),
    [([7, 7.5], "Goda-Suzuki"), ([7, 7.25, 7.6], "Mansard-Funke"), ([5, 7, 7.25, 7.6, 8.1], "Zelt-Skjelbreia")],
)
@pytest.mark.parametrize("kr", [0.0, 0.4, 1.0])
def test_separation(xs, name, kr):
    probes = {f"P{i}": x for i, x in enumerate(xs)}
    result = analyse(
        record_of(steady(probes, height=0.004, kr=kr)), make_tank(depth=0.6, probes=probes, structure=BODY)
    )
    assert (result.kr.value, result.incident_height.value) == (approx(kr, abs=1e-3), approx(0.004, rel=1e-3))
    assert name in result.kr.method
    assert result.period.value == approx(1.2, rel=1e-5)


def test_both_ways_to_the_celerity_measure_rather_than_borrow():
    k = 1.08 * 2 * np.pi / LENGTH
    result = analyse(record_of(steady(FRONT, k=k), noise=2e-5), make_tank(depth=0.6, probes=FRONT))
    for way in ("crests", "phases"):
        assert getattr(result, f"wavelength_by_{way}").value == approx(LENGTH / 1.08, rel=2e-3)
        assert getattr(result, f"celerity_by_{way}").value == approx(LENGTH / 1.08 / 1.2, rel=2e-3)
    assert result.kr.value < 0.005
    assert "wavelength_unexpected" in codes(result)
    assert not result.theory.differences["wavelength"].within_uncertainty


def test_probes_several_wavelengths_apart():
    probes = {"A": 3.0, "B": 8.9, "C": 15.2}
    result = analyse(record_of(steady(probes, k=1.02 * 2 * np.pi / LENGTH)), make_tank(depth=0.6, probes=probes))
    assert result.wavelength.value == approx(LENGTH / 1.02, rel=1e-3)


def test_crests_are_not_followed_in_a_standing_wave():
    result = analyse(record_of(steady(FRONT, kr=0.8)), make_tank(depth=0.6, probes=FRONT))
    assert result.celerity_by_crests is None
    assert "standing" in result.unmeasured["celerity_by_crests"]
    assert result.wavelength.value == approx(LENGTH, rel=1e-3)


def test_a_warning_when_the_two_ways_disagree():
    # Third harmonics that skew crests and troughs alike, later at each probe, leave the fundamental alone.
    t, waves = np.arange(1500) / 50, steady(FRONT)
    for (name, x), share in zip(FRONT.items(), (-0.04, -0.007, 0.04), strict=True):
        waves[name] = waves[name] + share * 0.02 * np.sin(3 * 2 * np.pi * (t / 1.2 - x / LENGTH))
    result = analyse(record_of(waves), make_tank(depth=0.6, probes=FRONT))
    assert "celerity_disagrees" in codes(result)
    assert result.wavelength_by_phases.value == approx(LENGTH, rel=1e-3)


@pytest.fixture(scope="module")
def stream_wave():
    return raschii.FentonWave(0.2, 0.5, 2.2247864, N=12)


@pytest.mark.parametrize("closed", [False, True])
def test_a_steep_wave_fakes_no_reflection(stream_wave, closed):
    probes, t = {"A": 0.0, "B": 0.15, "C": 0.4}, np.arange(2400) / 100
    speed = stream_wave.Q / 0.5 if closed else stream_wave.c
    waves = {name: stream_wave.surface_elevation(x - speed * t) for name, x in probes.items()}
    result = analyse(record_of(waves, 100), make_tank(depth=0.5, probes=probes))
    assert result.kr.value < 0.01
    assert result.wavelength.value == approx(stream_wave.length, rel=2e-3)


def test_two_probes_use_the_steep_waves_length():
    probes, k = {"A": 5.0, "B": 5.85}, 9.41
    omega = np.sqrt(9.81 * k * (1 + (k * 0.025) ** 2))
    waves = steady(probes, 2 * np.pi / omega, 0.05, k=k, rate=100)
    assert analyse(record_of(waves, 100), make_tank(depth=1.0, probes=probes)).kr.value < 0.03


def test_on_a_current_the_two_waves_differ_in_length():
    t, omega = np.arange(1500) / 50, 2 * np.pi / 1.5
    k, back = k_of(omega, 0.6, 0.15), k_of(omega, 0.6, -0.15)
    waves = {n: 0.005 * np.cos(omega * t - k * x) + 0.002 * np.cos(omega * t + back * x) for n, x in FRONT.items()}
    result = analyse(record_of(waves), make_tank(depth=0.6, probes=FRONT, current=0.15))
    assert (result.kr.value, result.wavelength.value) == approx((0.4, 2 * np.pi / k), rel=2e-3)


def test_the_loss_over_a_step_counts_group_velocity():
    waves = steady(FRONT, height=0.01, kr=0.2) | steady({"D": 13.0}, height=0.009, depth=0.2)
    tank = make_tank(depth=0.6, probes=FRONT | {"D": 13.0}, structure={"kind": "step", "x": 11, "height": 0.4})
    result, omega = analyse(record_of(waves), tank), 2 * np.pi / 1.2
    assert result.loss.value == approx(1 - 0.04 - 0.81 * cg_of(omega, 0.2) / cg_of(omega, 0.6), abs=2e-3)
    assert "echo_not_excluded" in codes(result)


def echoing(probes, period=1.2, periods=60, **more):
    setup = {"at": 11.0, "kr": 0.6, "kt": 0.7j, "length": 26.0, "beach": 0.2, "paddle": 0.9} | more
    return record_of(flume(train(period, 0.01, periods), probes, **setup), noise=2e-5)


@pytest.mark.parametrize("length", [26.0, None])
@pytest.mark.parametrize("period", [0.8, 1.2, 1.6])
def test_windows_close_before_the_echoes(period, length):
    probes = FRONT | {"D": 13.0}
    result = analyse(echoing(probes, period), make_tank(depth=0.6, probes=probes, length=length, structure=BODY))
    assert (result.kr.value, result.kt.value) == approx((0.6, 0.7), abs=0.015)
    assert result.incident_height.value == approx(0.01, rel=0.015)
    assert result.period.value == approx(period, rel=0.002)
    (start, end), cg = result.probes["A"].window, cg_of(2 * np.pi / period, 0.6)
    assert 10 + 15 / cg + 2.5 * period < start < end < 10 + 29 / cg + period
    assert (end - start) / period == approx(round((end - start) / period), abs=0.1)
    assert codes(result) == (set() if length else {"echo_not_excluded"})


def test_the_beach_is_measured_after_its_echo_has_come():
    probes = FRONT | {"D": 14.0, "E": 14.5}
    tank = make_tank(depth=0.6, probes=probes, length=26.0, structure=BODY)
    assert analyse(echoing(probes, periods=100), tank).beach_reflection.value == approx(0.2, abs=0.015)
    short = analyse(echoing(probes, periods=18), tank)
    assert short.beach_reflection is None
    assert short.kt.value == approx(0.7, abs=0.02)


@pytest.mark.parametrize("length", [14.0, None])
def test_with_three_probes_in_an_empty_flume_kr_is_the_beachs(length):
    waves = flume(train(1.2, 0.01, 40), FRONT, length=14.0, beach=0.3)
    result = analyse(record_of(waves, noise=2e-5), make_tank(depth=0.6, probes=FRONT, length=length))
    assert (result.kr.value, result.kt) == (approx(0.3, abs=0.01), None)


def test_with_four_the_last_gives_the_baseline_before_the_echo():
    probes = FRONT | {"D": 11.0}
    waves = flume(train(1.2, 0.01, 60), probes, length=22.0, beach=0.3)
    result = analyse(record_of(waves, noise=2e-5), make_tank(depth=0.6, probes=probes, length=22.0))
    assert (result.kt.value, result.kr.value, result.beach_reflection.value) == approx((1, 0, 0.3), abs=0.015)


def test_a_far_probe_is_left_out_of_the_separation():
    probes = {"far": 1.5, "A": 8.5, "B": 8.75, "C": 9.1, "D": 13.0}
    result = analyse(echoing(probes), make_tank(depth=0.6, probes=probes, length=26.0, structure=BODY))
    assert "far" not in result.kr.method
    assert "left out" in result.probes["far"].window_method
    assert (result.kr.value, result.wavelength.value) == (approx(0.6, abs=0.015), approx(LENGTH, rel=0.01))


@pytest.mark.parametrize("energy_kept", [1.0, 0.6])
@pytest.mark.parametrize("kr", [0.15, 0.5, 0.9])
def test_one_probe_anywhere_in_a_standing_wave_gives_intervals_that_hold_or_nothing(kr, energy_kept):
    kt = np.sqrt((1 - kr**2) * energy_kept)
    phase = 2 * np.pi * np.arange(500) / 25 / 1.25
    tank = make_tank(depth=0.6, probes={"A": 7, "D": 11}, structure={"kind": "other", "x": 9})
    holds = []
    for place in np.pi * (np.arange(12) + 0.5) / 12:
        levels = {"A": 0.015 * (np.cos(phase) + kr * np.cos(phase + place)), "D": 0.015 * kt * np.cos(phase - 1)}
        result = analyse(record_of(levels, rate=25, noise=1e-4), tank)
        assert "not_separated" in codes(result)
        truths = ((result.kt, kt), (result.incident_height, 0.03))
        holds += [abs(value.value - true) <= value.u95 for value, true in truths if value]
    assert len(holds) >= 12 and np.mean(holds) >= 0.9


def test_one_probe_in_front_is_read_before_the_reflection():
    probes = {"A": 3.0, "D": 13.0}
    result = analyse(echoing(probes), make_tank(depth=0.6, probes=probes, length=26.0, structure=BODY))
    assert (result.kt.value, result.kr, result.celerity) == (approx(0.7, abs=0.02), None, None)
    assert "plain ratio" in result.kt.method


def test_no_clean_window_is_said():
    probes = {"A": 2.0, "B": 2.4, "C": 3.0, "D": 6.0}
    waves = flume(train(1.7, 0.01, 16, ramp=5), probes, at=4.0, kr=0.7, kt=0.6j, length=9.0, paddle=0.9)
    tank = make_tank(depth=0.6, probes=probes, length=9.0, structure={"kind": "other", "x": 4.0})
    assert "no_clean_window" in codes(analyse(record_of(waves), tank))


def test_a_given_window_is_used_and_checked():
    probes = FRONT | {"D": 13.0}
    record = echoing(probes)
    tank = make_tank(depth=0.6, probes=probes, length=26.0, structure=BODY)
    good = analyse(record, tank, window=(30, 36))
    early = analyse(record, tank, window=(18, 26))
    assert ({p.window for p in good.probes.values()}, codes(good)) == ({(30, 36)}, set())
    assert {"window_not_clean", "unsteady"} <= codes(early)


def test_named_groups_override_the_places():
    probes = FRONT | {"D": 13.0}
    waves = steady(FRONT, kr=0.3) | steady({"D": 13.0}, height=0.02)
    result = analyse(record_of(waves), make_tank(depth=0.6, probes=probes), upstream=["a", "C"], downstream=["D"])
    assert [p.group for p in result.probes.values()] == ["upstream", "other", "upstream", "downstream"]
    assert result.kt.value == approx(0.5, abs=0.005)


@pytest.mark.parametrize("seiche", [3.6, 4.8, 6.0, 9.0])
def test_a_seiche_is_not_taken_for_the_fundamental(seiche):
    slosh = 0.004 * np.sin(2 * np.pi * np.arange(3000) / 50 / seiche)
    waves = {name: y + slosh for name, y in steady(FRONT, height=0.05, kr=0.6, phase=2.0, duration=60).items()}
    result = analyse(record_of(waves), make_tank(depth=0.6, probes=FRONT))
    assert (result.period.value, result.kr.value) == (approx(1.2, rel=1e-3), approx(0.6, abs=0.01))


def test_slosh_left_from_an_earlier_run_is_warned_of():
    wave = train(1.2, 0.05)
    record = record_of({"A": wave + 0.003 * np.sin(2 * np.pi * np.arange(wave.size) / 50 / 1.32)})
    assert "not_calm" in codes(analyse(record, make_tank(depth=0.6, probes={"A": 3})))


def test_students_factor():
    for freedom in (1, 1.2, 2, 3.5, 7, 12, 45, 1e6):
        assert student_t95(freedom) == approx(stats.t.ppf(0.975, freedom), rel=0.03 if freedom < 2 else 0.002)


def test_the_uncertainty_covers_the_truth_as_often_as_it_says():
    rng, errors, claims = np.random.default_rng(2), [], []
    for seed in range(200):
        period, kr, kt = rng.uniform(0.9, 1.6), rng.uniform(0, 0.7), rng.uniform(0.3, 0.7)
        length, depth = 2 * np.pi / k_of(2 * np.pi / period, 0.6), 0.6 + rng.normal(0, 0.002)
        stated = {"A": 7.0, "B": 7.0 + 0.12 * length, "C": 7.0 + 0.3 * length, "D": 13.0}
        a, b, c, d = (x + rng.normal(0, 0.002) for x in stated.values())
        waves = steady({"A": a, "B": b, "C": c}, period, 0.02, depth, kr, rng.uniform(0, 7), duration=20)
        waves |= steady({"D": d}, period, 0.02 * kt, depth, duration=20)
        waves = {name: y * rng.normal(1, 0.01) for name, y in waves.items()}
        result = analyse(
            record_of(waves, noise=3e-4, seed=seed),
            make_tank(depth=0.6, probes=stated, structure=BODY, uncertainty={"beach": 0}),
        )
        truth = {"kt": kt, "kr": kr, "incident_height": 0.02, "wavelength": length, "period": period}
        if result.wavelength:  # three probes with unlucky gains may not fix it
            errors.append([abs(getattr(result, name).value - value) for name, value in truth.items()])
            claims.append([getattr(result, name).u95 for name in truth])
    assert len(errors) >= 196
    covered, ratio = np.mean(np.less(errors, claims), axis=0), np.mean(claims, axis=0) / np.mean(errors, axis=0)
    assert 0.90 <= covered[0] <= 0.99
    assert ratio[0] <= 3
    assert covered.min() >= 0.90


def test_the_tank_file_sets_the_uncertainty():
    probes = {"A": 7.0, "D": 13.0}
    record = record_of(steady({"A": 7.0}) | steady({"D": 13.0}, height=0.02))
    for gain in (0.01, 0.05):
        kt = analyse(
            record, make_tank(depth=0.6, probes=probes, structure=BODY, uncertainty={"gain": gain, "beach": 0})
        ).kt
        assert kt.budget["gain"] == approx(0.5 * gain * np.sqrt(2), rel=0.04)
        # The one probe in front may be on an antinode of a wave of 0.027 m with a Kr of 0.5, and Kt is then 0.74.
        assert kt.u95 > 0.2


@pytest.mark.parametrize(("whole_wavelengths", "separates"), [(0, True), (12, False)])
def test_a_long_array_must_separate_at_every_likely_wavenumber(whole_wavelengths, separates):
    """Over 12 wavelengths, 1 % of the wavenumber can take away the 0.08 wavelengths that separate the waves."""
    probes = {"A": 7.0, "B": 7.0 + (whole_wavelengths + 0.08) * LENGTH}
    tank = make_tank(depth=0.6, probes=probes, structure={"kind": "other", "x": 40.0})
    result = analyse(record_of(steady(probes, height=0.004, kr=0.4)), tank)
    if separates:
        assert result.kr.value == approx(0.4, abs=1e-3)
    else:
        assert (result.kr, result.incident_height) == (None, None)
        assert "spacing" in codes(result)
