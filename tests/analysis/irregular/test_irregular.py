import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats
from synthetic import G, cg_of, codes, flume, jonswap_shape, k_of, record_of, sea, steady

from wavetank import theory
from wavetank.analysis import InputError, analyse, write_report, write_series, write_spectra
from wavetank.analysis.signal.spectra import confidence_factors, welch
from wavetank.tank import make_tank

FRONT = {"A": 7.0, "B": 7.22, "C": 7.6}
PROBES = FRONT | {"D": 13.0}
TANK = make_tank(depth=0.6, probes=PROBES, structure={"kind": "other", "x": 11.0})


def kr_of(f):
    return np.clip(0.6 * f, 0, 0.9) * np.exp(2j * f)


def kt_of(f):
    return 1 / (1 + 1j * f)


def weighted(curve, band=(0.2, 2.33)):
    f = np.linspace(*band, 2000)
    return np.sqrt(np.average(np.abs(curve(f)) ** 2, weights=jonswap_shape(f, 1.5, 3.3)))


@pytest.fixture(scope="module")
def long_run():
    waves, incident = sea(PROBES, duration=2400, kr=kr_of, kt=kt_of)
    return analyse(record_of(waves, 20, 1e-4), TANK, target=(0.06, 1.5)), incident


def test_single_values(long_run):
    result, incident = long_run
    assert (result.kind, codes(result)) == ("irregular", set())
    assert result.incident_height.value == approx(4 * incident.std(), rel=0.01)
    assert (result.kr.value, result.kt.value) == approx((weighted(kr_of), weighted(kt_of)), abs=0.01)
    assert result.period.value == approx(1.5, rel=0.02)
    assert result.wavelength.value == approx(2 * np.pi / k_of(2 * np.pi / result.period.value, 0.6), rel=0.005)
    assert result.probes["D"].kd == approx(result.kt.value)


def test_curves_against_frequency(long_run):
    curves = long_run[0].sea.curves
    near = (curves.frequency > 0.55) & (curves.frequency < 1.2)
    f = curves.frequency[near]
    assert curves.kr[near] == approx(np.abs(kr_of(f)), abs=0.02)
    assert curves.kt[near] == approx(np.abs(kt_of(f)), abs=0.03)
    assert curves.celerity[near] == approx(2 * np.pi * f / k_of(2 * np.pi * f, 0.6), rel=0.01)


def test_the_incident_series(long_run):
    series, incident = long_run[0].sea.series, long_run[1]
    known = np.isfinite(series.incident)
    assert known.mean() > 0.9
    assert np.std(series.incident[known] - incident[known]) < 0.12 * incident.std()


def test_fits_and_target(long_run):
    found = long_run[0].sea
    assert (found.jonswap.hm0, found.jonswap.tp) == approx((0.06, 1.5), rel=0.03)
    assert found.jonswap.gamma == approx(3.3, rel=0.2)
    assert max(found.jonswap.misfit, found.target.misfit) < found.pierson_moskowitz.misfit
    assert found.running.settled
    assert found.running.hm0[-1] == approx(found.incident.hm0, rel=0.01)
    assert "off_target" in codes(analyse(record_of(sea(PROBES)[0], 20), TANK, target=(0.075, 1.5, 2)))


def test_wave_by_wave_against_rayleigh(long_run):
    probe = long_run[0].probes["D"]
    heights = np.sort(probe.wave_table.height)
    assert probe.height_tenth == approx(heights[-(heights.size // 10) :].mean())
    assert probe.period_max == probe.wave_table.period[probe.wave_table.height.argmax()]
    assert probe.height_significant / probe.hm0 == approx(0.96, abs=0.03)
    tenth = next(point for point in probe.exceedance if point.probability == 0.1)
    assert (tenth.rayleigh / probe.hm0, tenth.height / tenth.rayleigh) == (
        approx(1.073, abs=1e-3),
        approx(0.96, abs=0.05),
    )


def test_whole_repeats_give_the_spectrum_line_for_line():
    waves = sea(PROBES, duration=300, repeat=128, kr=0.3, kt=0.5)[0]
    result = analyse(record_of(waves, 20), TANK, repeat_period=128, band=(0.3, 2.5))
    spectrum = result.probes["D"].spectrum
    f = spectrum.frequency
    shape = jonswap_shape(f, 1.5, 3.3) * (f * 1.5 < 3.5)
    assert (result.sea.repeats, result.probes["D"].window, spectrum.confidence) == (2, (44, 300), None)
    assert spectrum.density == approx(shape / shape.sum() * 128 * (0.03 / 4) ** 2, abs=1e-12)
    assert (spectrum.hm0, result.kr.value) == approx((0.03, 0.3), rel=1e-6)
    m0, m1, m2 = (np.sum(shape * f**n) for n in range(3))
    assert (spectrum.tm01, spectrum.tm02, spectrum.width) == approx(
        (m0 / m1, (m0 / m2) ** 0.5, (m0 * m2 / m1**2 - 1) ** 0.5)
    )
    assert spectrum.te / 1.5 == approx(0.903, abs=0.004)
    assert spectrum.power == approx(
        1000 * G * np.sum(cg_of(2 * np.pi * f[1:], 0.6) * spectrum.density[1:]) / 128, rel=1e-5
    )
    assert "no_whole_repeat" in codes(analyse(record_of(waves, 20), TANK, repeat_period=400))


@pytest.mark.parametrize("size", [256, 375])
def test_welch_is_scipys(size):
    y = np.random.default_rng(0).standard_normal(5000)
    assert welch(y, 20, size)[0] == approx(signal.welch(y, 20, nperseg=size)[1])


def test_confidence_limits_hold_the_true_density():
    density, freedom = welch(np.random.default_rng(0).standard_normal(60_000), 2, 8000)
    low, high = confidence_factors(freedom)
    assert (low, high) == approx(freedom / stats.chi2.ppf([0.975, 0.025], freedom), rel=0.003)
    assert np.mean((low * density < 1) & (high * density > 1)) == approx(0.95, abs=0.015)


def test_target_spectra():
    f = np.linspace(0, 60, 120_001)
    density = theory.jonswap(f, 0.1, 1.5)
    m0 = np.trapezoid(density, f)
    assert (4 * m0**0.5, f[density.argmax()]) == (approx(0.1, rel=1e-6), approx(1 / 1.5, abs=1e-3))
    assert np.trapezoid(density[1:] / f[1:], f[1:]) / m0 / 1.5 == approx(0.903, abs=5e-4)
    assert theory.pierson_moskowitz(0.5, 2, 2) == approx(5 / 16 * 4 * 2 * np.exp(-1.25))


def test_frequencies_that_cannot_be_resolved_are_reported():
    probes = {"A": 7.0, "B": 7.0 + np.pi / k_of(2 * np.pi * 0.95, 0.6)}
    waves, incident = sea(probes, kr=0.4)
    result = analyse(record_of(waves, 20, 1e-4), make_tank(depth=0.6, probes=probes))
    (low, high), *_ = result.sea.unresolved["upstream"]
    assert (low < 0.95 < high, "unresolved_band" in codes(result)) == (True, True)
    assert np.isnan(result.sea.curves.kr[np.abs(result.sea.curves.frequency - 0.95).argmin()])
    assert (result.kr.value, result.incident_height.value) == (
        approx(0.4, abs=0.01),
        approx(4 * incident.std(), rel=0.02),
    )
    assert None in json.loads(result.to_json())["sea"]["reflected"]["density"]


def test_the_celerity_is_measured_rather_than_borrowed():
    result = analyse(record_of(sea(FRONT, depth=0.45, kr=0.3)[0], 20), make_tank(depth=0.6, probes=FRONT))
    assert result.wavelength.value == approx(2 * np.pi / k_of(2 * np.pi / result.period.value, 0.45), rel=0.01)


def test_the_window_leaves_out_the_calm_and_the_build_up():
    wave = np.concatenate([np.zeros(600), sea({"paddle": 0.0}, duration=400)[1], np.zeros(1500)])
    result = analyse(record_of(flume(wave, PROBES, rate=20, at=11, kr=0.5, kt=0.6), 20, 1e-4), TANK)
    start, end = result.probes["A"].window
    assert (30 + 15 / cg_of(2 * np.pi / 1.0, 0.6) < start < 80, 390 < end < 436) == (True, True)
    assert (result.kr.value, result.kt.value) == approx((0.5, 0.6), abs=0.015)


def test_a_run_too_short_or_still_changing_is_said_to_be():
    assert "short_run" in codes(analyse(record_of(sea(PROBES, duration=80)[0], 20), TANK))
    growing = {name: y * np.linspace(0.6, 1.4, y.size) for name, y in sea(PROBES)[0].items()}
    assert "short_run" in codes(analyse(record_of(growing, 20), TANK))


@pytest.mark.parametrize("gamma", [1, 3.3, 7])
@pytest.mark.parametrize("duration", [90, 600])
def test_seas_are_recognised(gamma, duration):
    records = (record_of(sea({"A": 7}, gamma=gamma, duration=duration, seed=seed)[0], 20) for seed in range(5))
    assert {analyse(record, make_tank(depth=0.6, probes={"A": 7})).kind for record in records} == {"irregular"}


def test_the_kind_can_be_given():
    result = analyse(record_of(steady(PROBES, kr=0.3, duration=120)), TANK, kind="irregular")
    assert (result.kind, result.incident_height.value) == ("irregular", approx(0.04 * 2**0.5, rel=0.01))
    assert "unsteady" in codes(analyse(record_of(sea(PROBES)[0], 20), TANK, kind="regular"))


def test_the_uncertainty_covers_the_truth():
    rng, inside = np.random.default_rng(0), []
    for seed in range(150):
        moved = {name: x + rng.normal(0, 0.002) for name, x in PROBES.items()}
        waves = {
            name: y * rng.normal(1, 0.01)
            for name, y in sea(moved, duration=300, kr=kr_of, kt=kt_of, seed=seed)[0].items()
        }
        result = analyse(record_of(waves, 20, 2e-4), TANK)
        truth = {
            "kr": weighted(kr_of, result.sea.band),
            "kt": weighted(kt_of, result.sea.band),
            "incident_height": 0.06,
            "period": 1.5,
        }
        inside.append([abs(getattr(result, name).value - v) < getattr(result, name).u95 for name, v in truth.items()])
    assert np.mean(inside, axis=0).min() >= 0.88


def test_theory_is_averaged_over_the_spectrum():
    barrier, f = theory.Obstacle.barrier(0.6, 0.2, 0.4), np.linspace(0.35, 2.3, 60)
    kt = [theory.scatter(barrier, 1 / each).kt for each in f]
    tank = make_tank(depth=0.6, probes=PROBES, structure={"kind": "barrier", "x": 11, "length": 0.4, "draft": 0.2})
    result = analyse(record_of(sea(PROBES, kt=lambda each: np.interp(each, f, kt))[0], 20), tank)
    assert result.theory.models["exact"].differences["kt"].difference == approx(0, abs=0.01)


def test_the_series_keeps_the_times_of_a_clock_that_counts_from_1970(tmp_path):
    record = replace(record_of(sea(PROBES, duration=200, repeat=200)[0], 20), start=1.7e9)
    result = analyse(record, make_tank(depth=0.6, probes=PROBES))
    times = np.loadtxt(write_series(result, tmp_path / "t.csv"), delimiter=",", skiprows=1, usecols=0)
    assert times - 1.7e9 == approx(np.arange(4000) / 20, abs=1e-6)


def test_exports_and_report(long_run, tmp_path):
    result = long_run[0]
    rows = list(csv.DictReader(write_spectra(result, tmp_path / "s.csv").read_text().splitlines()))
    step = float(rows[1]["frequency [Hz]"]) - float(rows[0]["frequency [Hz]"])
    assert 4 * (sum(float(row["incident [m2/Hz]"]) for row in rows) * step) ** 0.5 == approx(
        result.incident_height.value, rel=1e-4
    )
    assert len(write_series(result, tmp_path / "t.csv").read_text().splitlines()) == 48_001
    page = Path(write_report(result, tmp_path / "r.html")).read_text(encoding="utf-8")
    assert all(word in page for word in ('alt="spectra"', 'alt="statistics"', "H1/10", "JONSWAP fit"))
    with pytest.raises(InputError, match="--kind irregular"):
        write_spectra(analyse(record_of(steady(PROBES)), TANK), tmp_path / "s.csv")
