"""A long record is analysed at a lower rate. That must change nothing that anyone could measure."""

import sys
from pathlib import Path

import numpy as np
import polars
import pytest
from synthetic import k_of

from wavetank.analysis import analyse
from wavetank.analysis.quality import decimation
from wavetank.analysis.signal.filters import decimate
from wavetank.plumbing.system import parallel
from wavetank.tank import Record, make_tank, read_record
from wavetank.tank.setup.tank_file import tank_text

X = {"A": 5.0, "B": 5.25, "C": 5.7, "D": 12.0}
TANK = make_tank(depth=0.6, probes=X, structure={"kind": "other", "x": 9.0, "symmetric": True})


@pytest.fixture(autouse=True)
def short_records_count_as_long(monkeypatch):
    """Records of a few minutes count as long here, and are shared among threads."""
    monkeypatch.setattr(decimation, "MIN_SAMPLES_TO_DECIMATE", 100_000)
    monkeypatch.setattr(parallel, "MIN_PARALLEL_SAMPLES", 100_000)


def levels(random, kind, rate, size=210_000, noisy=True):
    seconds, period = size / rate, random.uniform(0.9, 2)
    f = np.arange(1, int(3 * seconds / period)) / seconds
    ratio = np.maximum(f * period, 0.3)
    sizes = np.sqrt(ratio**-5 * np.exp(-1.25 * ratio**-4)) if kind == "sea" else np.arange(f.size) == f.size // 3
    lines = 0.02 * sizes / np.linalg.norm(sizes) * np.exp(2j * np.pi * random.random(f.size)) * size / 2
    k, noise = np.array([k_of(2 * np.pi * each, 0.6) for each in f]), noisy * 10 ** random.uniform(-5, -3.3)
    ways = {n: np.exp(-1j * k * x) * (1 + 0.3 * np.exp(-2j * k * (9 - x)) if x < 9 else 0.7) for n, x in X.items()}
    return {
        n: np.fft.irfft(np.pad(lines * way, (1, 0)), size) + random.normal(0, noise, size) for n, way in ways.items()
    }


def decimated_and_full(arrays, rate):
    record = Record.from_arrays(arrays, rate=rate, unit="m")
    return analyse(record, TANK), analyse(record, TANK, resample=rate)


def crest_errors(waves, clean, rate):
    near = np.round(waves.crest_time[1:-1, None] * rate).astype(int) + np.arange(-30, 30)
    return waves.crest[1:-1] - clean[near].max(axis=1)


def add_fault(y, fault, rate, random):
    at = random.integers(20_000, y.size - 20_000, 5)
    for first in at:
        if fault in ("spikes", "short gaps", "long gaps"):
            y[first : first + {"spikes": 1, "short gaps": 20}.get(fault, 1500)] += 0.05 if fault == "spikes" else np.nan
    if fault == "hum":
        y += 0.002 * np.sin(2 * np.pi * random.choice([50, 60]) * np.arange(y.size) / rate)
    if fault == "clipping":
        np.minimum(y, 0.85 * y.max(), out=y)
    if fault == "dead":
        y[:] = random.normal(0, 1e-5, y.size)


@pytest.mark.parametrize("kind", ["sea", "regular"])
@pytest.mark.parametrize("fault", ["none", "spikes", "short gaps", "long gaps", "hum", "clipping", "dead"])
def test_results_crests_and_faults_are_those_of_the_full_rate(kind, fault):
    seed = [*(kind + fault).encode()]
    random, rate = np.random.default_rng(seed), [500.0, 1000.0, 1024.0][sum(seed) % 3]
    add_fault((arrays := levels(random, kind, rate))["B"], fault, rate, random)
    decimated, full = decimated_and_full(arrays, rate)
    clean = levels(np.random.default_rng(seed), kind, rate, noisy=False)
    assert 100 <= decimated.provenance["analysed_rate"] <= 128 < full.provenance["analysed_rate"]
    assert [notice.code for notice in decimated.warnings] == [notice.code for notice in full.warnings]
    for name in ("period", "incident_height", "kr", "kt", "celerity"):
        ours, theirs = getattr(decimated, name), getattr(full, name)
        assert ours is theirs is None or ours.value == pytest.approx(theirs.value, abs=theirs.u95 / 10), name
    for name, probe in full.probes.items():
        own = decimated.probes[name]
        assert (own.repaired, own.lost) == (probe.repaired, probe.lost)
        assert own.noise == pytest.approx(probe.noise, rel=0.1)
        if name != "B":  # at the full rate, noise that is left on a crest lifts it by up to 0.3 %
            ours, theirs = (crest_errors(each.wave_table, clean[name], rate) for each in (own, probe))
            within = TANK.uncertainty.gain / 10 * clean[name].max()
            assert np.abs(ours).max() < np.abs(theirs).max() + within
            assert abs(ours.mean()) < abs(theirs.mean()) + within / 2


def test_a_record_with_one_sharp_crest_keeps_its_rate():
    arrays, time = levels(np.random.default_rng(0), "sea", 1000.0, noisy=False), np.arange(210_000) / 1000
    arrays["C"] += 0.001 / np.cosh(np.clip((time - 100.003) / 0.008, -50, 50)) ** 2
    assert analyse(Record.from_arrays(arrays, rate=1000, unit="m"), TANK).provenance["analysed_rate"] == 1000


@pytest.mark.parametrize("factor", [2, 7, 20])
def test_the_filter_keeps_waves_and_their_times_and_leaves_noise_white(factor):
    steps = np.arange(20_001 * factor - 1) / factor
    wave = 3 + np.sin(2 * np.pi * 0.28 * steps + 1)
    assert decimate(wave, factor)[12:-12] == pytest.approx(wave[::factor][12:-12], abs=1e-4)
    assert decimate(0.1 * steps, factor) == pytest.approx(0.1 * steps[::factor], abs=1e-6)
    noise = decimate(np.random.default_rng(0).standard_normal(steps.size), factor)
    bands = (np.abs(np.fft.rfft(noise)[1:]) ** 2).reshape(5, -1).mean(axis=1) / noise.size
    assert bands == pytest.approx(1 / factor, rel=0.08)


def test_a_large_parquet_file_is_read_in_place_and_progress_is_shown(command, monkeypatch):
    arrays = {f"{name} [m]": y for name, y in levels(np.random.default_rng(1), "regular", 1000.0).items()}
    frame = polars.DataFrame(arrays | {"time [s]": np.arange(210_000) / 1000, "^note$": np.arange(210_000) % 7})
    frame.with_columns(gauge=polars.lit("one")).write_parquet("run[1].parquet")
    record = read_record("run[1].parquet")
    assert (record.rate, record.values[:4].tolist()) == (pytest.approx(1000), [y.tolist() for y in arrays.values()])
    Path("tank.toml").write_text(tank_text(TANK))
    assert command("analyse", "run[1].parquet")[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    code, _, errors = command("analyse", "run[1].parquet")
    assert (code, "Checking the probes: 2 of 4" in errors, errors[-1]) == (0, True, "\r")
