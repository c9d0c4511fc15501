"""The tail of the peaks and the rainflow cycles, on plain arrays."""

import numpy as np
import pytest
import rainflow
from pytest import approx
from scipy import optimize, stats

from wavetank.analysis.loads.fatigue import equivalent_range, reversals_beyond
from wavetank.analysis.loads.samples import Samples, summarise_in_blocks
from wavetank.analysis.loads.tails import fit_tail, mean_of_highest, peak_exceeded_by


def test_the_tail_is_the_most_likely_one_by_scipy():
    peaks = 3 * np.random.default_rng(0).weibull(1.4, 4000)
    tail = fit_tail(peaks, 4000)
    highest = peaks[peaks > tail.threshold]

    def misfit(logs):
        fitted = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return -(fitted.logpdf(highest) - fitted.logsf(tail.threshold)).sum()

    shape, scale = np.exp(optimize.minimize(misfit, [0.3, 1], method="Nelder-Mead").x)
    fitted = stats.weibull_min(shape, scale=scale)
    assert tail.shape == approx(shape, rel=0.02)
    assert tail.level(1e-4) == approx(fitted.isf(1e-4 / tail.share * fitted.sf(tail.threshold)), rel=0.005)


@pytest.mark.parametrize("shape", [0.8, 2])
def test_the_intervals_hold_the_truth(shape):
    rng = np.random.default_rng(1)
    truth = stats.weibull_min(shape)
    truths = truth.isf(0.02), truth.isf((np.arange(4000) + 0.5) / 4000 / 250).mean(), truth.isf(1 / 3000)
    held = []
    for _ in range(100):
        peaks = rng.weibull(shape, 1000)
        maximum = fit_tail(peaks, 1000).most_probable_maximum(3000)
        found = peak_exceeded_by(0.02, peaks, 1000), mean_of_highest(1 / 250, peaks, 1000), maximum
        held.append([abs(each.value - true) <= each.u95 for each, true in zip(found, truths, strict=True)])
    assert np.mean(held, axis=0).min() >= 0.9


def test_ranks_count_the_waves_that_made_no_event():
    peaks = np.arange(1.0, 101)
    assert peak_exceeded_by(0.02, peaks, 999).value == approx(81)
    assert mean_of_highest(1 / 250, peaks, 1000).value == approx(98.5)
    assert peak_exceeded_by(0.02, peaks, 49) is None
    assert peak_exceeded_by(0.02, peaks[:5], 1000) is None
    assert mean_of_highest(1 / 250, peaks, 249) is None
    assert fit_tail(peaks[:8], 1000) is None


def test_saturated_peaks_do_not_bend_the_tail_down():
    peaks = np.random.default_rng(2).exponential(1, 20_000)
    tail = fit_tail(np.minimum(peaks, 6), 20_000, peaks >= 6)
    low, high = tail.band(1e-4)
    assert 7 < low < np.log(1e4) < high
    assert fit_tail(np.minimum(peaks, 6), 20_000).band(1e-4)[1] < np.log(1e4)


def test_the_example_of_astm_e1049():
    samples = Samples.of(np.repeat([-2.0, 1, -3, 5, -1, 3, -4, 4, -2], 3), 0.0, 1.0)
    damage = 0.5 * 3**3 + 1.5 * 4**3 + 0.5 * 6**3 + 8**3 + 0.5 * 9**3
    found = equivalent_range(samples, summarise_in_blocks(samples), slice(0, 27), 0.1, 4, 3)
    assert found.value == approx((damage / 4) ** (1 / 3))


def test_taking_out_small_cycles_leaves_the_large_ones():
    values = np.random.default_rng(3).normal(size=5000).cumsum().round()

    def large(series):
        return [cycle for cycle in rainflow.count_cycles(series) if cycle[0] >= 6]

    kept = reversals_beyond(values, 6)
    assert kept.size < 300
    assert large(values[kept]) == large(values)


def test_blocks_give_what_the_samples_do():
    values = np.random.default_rng(4).normal(1e5, 1, 100_037)
    values[[5, 70_000]] = np.nan, np.inf
    values[30_000:31_000] = np.nan
    whole = summarise_in_blocks(Samples.of(values, 0.0, 2000.0, scale=-2, offset=3)).whole()
    known = 3 - 2 * values[np.isfinite(values)]
    found = whole.low[0], whole.high[0], whole.mean[0], whole.variance[0], whole.count[0]
    assert found == approx((known.min(), known.max(), known.mean(), known.var(), known.size), rel=1e-9)
