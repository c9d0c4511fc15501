"""A long record whose rate is far above its waves' needs is analysed at a lower one, once its faults are mended.

That is done only if what is taken away is noise or hum. Otherwise every probe keeps the record's rate.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Flags, Floats
from ...plumbing.system.parallel import parallel_map
from ...tank import Record, Tank
from ...tank.setup.model import AnalysisSettings
from ..probes.traces import Thinning, Trace
from ..signal.filters import DECIMATION_HALF_WIDTH, DECIMATION_PASSBAND, decimate
from ..signal.noise import MIN_BAND_TO_FLOOR, NEGLIGIBLE_NOISE
from ..signal.spectra import Periodogram, noise_floor, peak_frequency, periodogram
from .hum_and_drift import without_hum
from .repair import Repaired, repair_trace

# A shorter record is quick as it is. A longer one keeps at least this rate (Hz), and so many samples in a period.
LONG_RECORD, LEAST_RATE, LEAST_SAMPLES = 500_000, 100.0, 32
# A record of more values than this would not fit in a laptop, and may go down to half that rate.
_HUGE = 100_000_000
# Noise and hum are judged at the record's rate, from so many stretches of this length.
_STRETCHES, _STRETCH = 4, 2**15
# Noise passes this many standard deviations about once in 10¹⁰ samples.
_NOT_NOISE = 6.5


def thinning_factor(record: Record, tank: Tank, settings: AnalysisSettings) -> int:
    """1 for none. Other channels are held against the probes sample by sample, and a user's filters come first."""
    chosen = settings.resample or settings.lowpass or settings.highpass or settings.band
    if record.samples < LONG_RECORD or chosen or record.meter or any(channel.kind for channel in tank.channels):
        return 1
    factors = range(int(record.rate / LEAST_RATE * (1 + (record.values.size > _HUGE)) + 1e-6), 0, -1)
    # A whole rate keeps a signal's repeats whole.
    whole = (
        each for each in factors[: len(factors) // 2] if abs(record.rate / each - round(record.rate / each)) < 1e-6
    )
    return next(whole, max(factors, default=1))


def _sampled(level: Floats, rate: float) -> Periodogram:
    starts = np.linspace(0, level.size - _STRETCH, _STRETCHES + 2)[1:-1].astype(int)
    each = [periodogram(level[start : start + _STRETCH], rate) for start in starts]
    floor = float(np.mean([own.floor for own in each]))
    density = np.mean([own.density for own in each], axis=0)
    return replace(each[0], density=density, floor=floor, noise=float(np.sqrt(floor * rate / 2)))


def _any_near(flags: Flags, factor: int, reach: int) -> Flags:
    """For each new sample: whether a flagged one lies within so many new samples."""
    if not flags.any():
        return np.zeros(-(-flags.size // factor), dtype=bool)
    own = np.logical_or.reduceat(flags, np.arange(0, flags.size, factor))
    return np.convolve(own, np.ones(2 * reach + 1), "same") > 0


def _loses_signal(removed: Floats, thin: Trace, spectrum: Periodogram) -> bool:
    """Whether a crest is too sharp, or the spectrum has not sunk to its floor where the filter begins."""
    harmless, (low, high) = (
        NEGLIGIBLE_NOISE * np.sqrt(2) * thin.level.std(),
        np.array([0.5, 1]) * DECIMATION_PASSBAND * thin.rate,
    )
    if np.abs(removed).max() > max(_NOT_NOISE * removed.std(), harmless):
        return True
    floor = noise_floor(spectrum.density[spectrum.lines(0.4 * thin.rate, 0.5 * thin.rate)])
    # The edges of a gap fill that band too.
    return spectrum.variance(low, high) > MIN_BAND_TO_FLOOR * floor * (high - low) + harmless**2 and not thin.lost.any()


def _thinned(trace: Trace, factor: int) -> Repaired | None:
    """None if more than noise would be lost."""
    looks: list[tuple[Floats, Periodogram]] = []

    def look_at(level: Floats, rate: float) -> Periodogram:
        own, fine = decimate(level, factor), _sampled(level, rate)
        looks[:] = [(own, fine)]
        return replace(periodogram(own, rate / factor), noise=fine.noise)

    whole, spectrum, notices = repair_trace(trace, look_at)
    level, fine = looks[0] if spectrum else (decimate(np.nan_to_num(whole.level), factor), None)
    lost, mended = _any_near(whole.lost, factor, DECIMATION_HALF_WIDTH), _any_near(whole.repaired, factor, 0)
    sound = ~(lost | _any_near(whole.repaired, factor, 1))
    sound[:DECIMATION_HALF_WIDTH] = sound[-DECIMATION_HALF_WIDTH:] = False
    removed = (whole.level[::factor] - level)[sound] if sound.sum() > 1 else np.zeros(2)
    counts = np.count_nonzero(whole.repaired), factor * np.count_nonzero(lost) - np.count_nonzero(whole.lost)
    about = Thinning(factor, float(removed.std()), *map(int, counts))
    thin = replace(whole, level=level, lost=lost, repaired=mended, rate=trace.rate / factor, thinning=about)
    if not (spectrum and fine and (peak := peak_frequency([spectrum], None))):
        return Repaired(thin, spectrum, notices)
    if peak * LEAST_SAMPLES > thin.rate or _loses_signal(removed, thin, spectrum):
        return None
    quiet, on_hum = without_hum(thin, spectrum, peak, fine)
    spectrum = spectrum if quiet is thin else replace(periodogram(quiet.level, quiet.rate), noise=fine.noise)
    return Repaired(quiet, spectrum, [*notices, *on_hum])


def repaired_traces(makers: Sequence[Callable[[], Trace]], factor: int, samples: int) -> list[Repaired]:
    """Each probe's trace is made, mended and thinned in turn, so that only a few are ever held at the record's rate."""
    failed, doing = [], "Checking the probes"

    def attempt(make: Callable[[], Trace]) -> Repaired | None:
        found = None if failed else _thinned(make(), factor)
        failed.extend([make] * (found is None))
        return found

    found = parallel_map(doing, attempt, makers, samples) if factor > 1 else [None]
    if all(found):
        return [each for each in found if each]
    return parallel_map(doing, lambda make: repair_trace(make()), makers, samples)
