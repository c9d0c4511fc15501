"""The long waves under a sea: those bound to its groups, and the free ones that slosh in the flume."""

import numpy as np

from ...plumbing import Complexes
from ..methods.signals import runs
from ..methods.uncertainty import Z95, Measured, Unmeasured, combined
from ..probes.traces import names
from ..results.sea import LongWaves
from .lines import Lines
from .separating.bound import LONG_WAVES
from .separating.errors import HANDS
from .separating.nonlinear import SIZES
from .separating.split import MISFIT_KNOWN, Split

# With fewer lines than this the scatter of their sum cannot be told.
FEWEST_LINES = 2 * HANDS
# Theory gives the pattern of the bound waves to this share of their size, as a standard uncertainty.
PATTERN_HOLDS = 0.05


def long_waves(wide: Lines, front: Split | None, peak: float, noise: float) -> LongWaves | Unmeasured:
    """Over the frequencies, up to half the peak's, that the probes resolve. `noise` is the variance in each line."""
    if not (front and (fitted := front.fitted)):
        return Unmeasured("too_few_probes", "Upstream probes that can separate the reflection are needed.")
    starts, ends = runs(fitted.array.resolved & (wide.frequency < LONG_WAVES * peak))
    if not starts.size or ends[0] - starts[0] < FEWEST_LINES:
        cause = f"Probes {names(front.traces)} are too close together, or the record is too short"
        return Unmeasured("spacing", f"{cause}, to separate waves below half the peak frequency.")
    some, readers = slice(starts[0], ends[0]), fitted.array.readers
    size, doubt, theory = fitted.numbers[SIZES][1], fitted.errors[SIZES][1], fitted.bound[1, some]
    gains = np.array([trace.gain_u95 / Z95 for trace in front.traces])
    left = np.maximum(fitted.unexplained[some] / max(gains.size - 2, 1), noise)

    def hm0(lines: Complexes, method: str, **more: float) -> Measured:
        variance = np.abs(lines) ** 2
        hands = np.bincount(np.arange(variance.size) % HANDS, variance)
        value = 4 * float(np.sqrt(variance.sum()))
        scatter = 8 * np.sqrt(HANDS) * hands.std(ddof=1) / max(value, 1e-300)
        errors = {"scatter": scatter} | {source: 4 * error for source, error in more.items()}
        return combined(value, "m", f"Hm0 {method} at {names(front.traces)}", errors, HANDS - 1)

    def free(way: int) -> Measured:
        wave, reader = fitted.waves[way, some], readers[way, some]
        towards = wave.conj() / max(float(np.linalg.norm(wave)), 1e-300)
        by_size = np.hypot(doubt, PATTERN_HOLDS * size) * np.sum(reader * theory, axis=1)
        false = MISFIT_KNOWN * float(left @ np.sum(np.abs(reader) ** 2, axis=1))
        return hm0(
            wave,
            "of the free waves that remain after the bound waves are removed, separated",
            bound=float(np.hypot((towards @ by_size).real, np.linalg.norm(by_size) / 2)),
            gain=float(np.linalg.norm((towards @ (reader * wide.of(front.traces)[some])).real * gains)),
            misfit=(float(np.linalg.norm(wave)) - np.sqrt(max(np.linalg.norm(wave) ** 2 - false, 0))) / Z95,
        )

    unit = float(np.linalg.norm(theory[:, 0]))
    method = f"of the bound difference waves, fitted as {size:.2f} times those of second-order theory,"
    bound = hm0(size * theory[:, 0], method, bound=doubt * unit, gain=size * unit * float(gains.mean()))
    return LongWaves((float(wide.frequency[some][0]), float(wide.frequency[some][-1])), bound, free(0), free(1))
