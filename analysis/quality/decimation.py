"""Decimating a long record whose rate is far above what its waves need, once its short faults are repaired.

That is done only if what the filter removes is noise or hum. Otherwise every probe keeps the record's rate.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from ...plumbing import Flags, Floats
from ...plumbing.system.parallel import parallel_map
from ...tank import Record, Tank
from ...tank.setup.model import AnalysisSettings
from ..probes.traces import Decimation, Trace
from ..signal.filters import DECIMATION_HALF_WIDTH, DECIMATION_PASSBAND, decimate
from ..signal.noise import MIN_BAND_TO_FLOOR, NEGLIGIBLE_NOISE
from ..signal.spectra import Periodogram, noise_floor, peak_frequency, periodogram
from .hum_and_drift import remove_hum
from .repair import RepairedTrace, repair_trace

# A record with fewer samples than this is analysed quickly as it is.
MIN_SAMPLES_TO_DECIMATE = 500_000
# A longer one keeps at least this rate (Hz), and this many samples in a period.
MIN_DECIMATED_RATE = 100.0
MIN_DECIMATED_SAMPLES_PER_PERIOD = 32
# A record of more values than this would not fit in a laptop's memory, and may go down to half that rate.
HUGE_RECORD_VALUES = 100_000_000
# Noise and hum are judged at the record's rate, from four segments of this many samples.
SEGMENT_SAMPLES = 2**15
# Noise passes this many standard deviations once in 10¹⁰ samples. These records have too many for the usual limit.
LONG_RECORD_NOISE_LIMIT = 6.5


def decimation_factor(record: Record, tank: Tank, settings: AnalysisSettings) -> int:
    """Return the factor by which the record may be decimated, or 1.

    The user's own filters come first. Other channels are compared with the probes sample by sample, so a record with
    such channels keeps its rate too.
    """
    has_filters = settings.resample or settings.lowpass or settings.highpass or settings.band
    has_channels = record.meter or any(channel.kind for channel in tank.channels)
    if record.samples < MIN_SAMPLES_TO_DECIMATE or has_filters or has_channels:
        return 1
    min_rate = MIN_DECIMATED_RATE / 2 if record.values.size > HUGE_RECORD_VALUES else MIN_DECIMATED_RATE
    largest = int(record.rate / min_rate + 1e-6)
    # A whole rate is preferred, because it keeps the repeats of a signal whole.
    for factor in range(largest, largest - largest // 2, -1):
        if abs(record.rate / factor - round(record.rate / factor)) < 1e-6:
            return factor
    return max(largest, 1)


def repair_and_decimate(makers: Sequence[Callable[[], Trace]], factor: int, samples: int) -> list[RepairedTrace]:
    """Make, repair and decimate each probe's trace in turn, so that only a few are ever held at the record's rate."""
    task = "Checking the probes"
    if factor > 1:
        loses_signal = Event()

        def attempt(make_trace: Callable[[], Trace]) -> RepairedTrace | None:
            decimated = None if loses_signal.is_set() else _repair_and_decimate(make_trace(), factor)
            if decimated is None:
                loses_signal.set()
            return decimated

        attempts = parallel_map(task, attempt, makers, samples)
        if not loses_signal.is_set():
            return list(filter(None, attempts))
    return parallel_map(task, lambda make_trace: repair_trace(make_trace()), makers, samples)


def _repair_and_decimate(trace: Trace, factor: int) -> RepairedTrace | None:
    """Return the trace repaired and decimated, or None if more than noise would be lost."""
    level: Floats | None = None
    full_rate_spectrum: Periodogram | None = None

    def decimated_spectrum(full_level: Floats, rate: float) -> Periodogram:
        """Return the spectrum that the repair needs. The decimated level is kept, because it is slow to make."""
        nonlocal level, full_rate_spectrum
        level = decimate(full_level, factor)
        full_rate_spectrum = _spectrum_of_segments(full_level, rate)
        return replace(periodogram(level, rate / factor), noise=full_rate_spectrum.noise)

    repaired, spectrum, notices = repair_trace(trace, decimated_spectrum)
    if not spectrum or level is None:
        level = decimate(np.nan_to_num(repaired.level), factor)
    decimated, removed = _with_decimated_level(repaired, level, factor)
    peak = spectrum and peak_frequency([spectrum], None)
    if not (spectrum and peak):
        return RepairedTrace(decimated, spectrum, notices)
    if peak * MIN_DECIMATED_SAMPLES_PER_PERIOD > decimated.rate or _loses_signal(removed, decimated, spectrum):
        return None
    without_hum, hum_notices = remove_hum(decimated, spectrum, peak, full_rate_spectrum)
    if without_hum is not decimated:
        spectrum = replace(periodogram(without_hum.level, without_hum.rate), noise=spectrum.noise)
    return RepairedTrace(without_hum, spectrum, [*notices, *hum_notices])


def _spectrum_of_segments(level: Floats, rate: float) -> Periodogram:
    """Return the mean periodogram of a few segments of a long signal."""
    starts = np.linspace(0, level.size - SEGMENT_SAMPLES, 6)[1:-1].astype(int)
    spectra = [periodogram(level[start : start + SEGMENT_SAMPLES], rate) for start in starts]
    floor = float(np.mean([spectrum.floor for spectrum in spectra]))
    density = np.mean([spectrum.density for spectrum in spectra], axis=0)
    return replace(spectra[0], density=density, floor=floor, noise=float(np.sqrt(floor * rate / 2)))


def _with_decimated_level(trace: Trace, level: Floats, factor: int) -> tuple[Trace, Floats]:
    """Return the trace with its decimated level, and what the filter removed from the samples far from any fault."""
    lost = _decimate_flags(trace.lost, factor, DECIMATION_HALF_WIDTH)
    sound = ~(lost | _decimate_flags(trace.repaired, factor, 1))
    sound[:DECIMATION_HALF_WIDTH] = sound[-DECIMATION_HALF_WIDTH:] = False
    removed = (trace.level[::factor] - level)[sound] if sound.sum() > 1 else np.zeros(2)
    decimation = Decimation(
        factor,
        noise=float(removed.std()),
        repaired=int(np.count_nonzero(trace.repaired)),
        sound_but_lost=int(factor * np.count_nonzero(lost) - np.count_nonzero(trace.lost)),
    )
    repaired = _decimate_flags(trace.repaired, factor, 0)
    decimated = replace(
        trace, level=level, lost=lost, repaired=repaired, rate=trace.rate / factor, decimation=decimation
    )
    return decimated, removed


def _decimate_flags(flags: Flags, factor: int, half_width: int) -> Flags:
    """Return for each decimated sample whether a flagged one lies within `half_width` decimated samples of it."""
    if not flags.any():
        return np.zeros(-(-flags.size // factor), dtype=bool)
    flagged = np.logical_or.reduceat(flags, np.arange(0, flags.size, factor))
    return np.convolve(flagged, np.ones(2 * half_width + 1), "same") > 0


def _loses_signal(removed: Floats, decimated: Trace, spectrum: Periodogram) -> bool:
    """Return whether a crest is too sharp, or the spectrum has not sunk to its floor where the filter begins."""
    negligible = NEGLIGIBLE_NOISE * np.sqrt(2) * decimated.level.std()
    if np.abs(removed).max() > max(LONG_RECORD_NOISE_LIMIT * removed.std(), negligible):
        return True
    if decimated.lost.any():
        return False  # The edges of a gap fill the spectrum too, so it shows nothing.
    edge = DECIMATION_PASSBAND * decimated.rate
    floor = noise_floor(spectrum.density[spectrum.lines(0.4 * decimated.rate, 0.5 * decimated.rate)])
    return spectrum.variance(edge / 2, edge) > MIN_BAND_TO_FLOOR * floor * edge / 2 + negligible**2
