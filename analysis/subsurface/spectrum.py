"""A sensor's own spectrum: its noise floor, and the waves in it if there are any."""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Floats
from ..probes.traces import Trace
from ..signal.spectra import segment_length, welch
from ..signal.time_series import detrend, fast_length, running_mean

# Wind waves and swell are quicker than this (Hz).
SLOWEST = 0.04
# A peak of waves is the first factor above the noise floor, and the second above the lowest level at longer periods.
ABOVE_FLOOR, A_PEAK = 5.0, 4.0
# Regular waves have this share of their variance within this share of their frequency.
IN_THE_LINE, LINE_WIDTH = 0.9, 0.03


@dataclass(frozen=True, eq=False)
class OwnSpectrum:
    """`smooth` is the density over a few lines, and `freedom` that of one line. `peak` is that of the waves (Hz).

    `seconds` is how long a record it is worth, for a sum over many lines: tapers give some samples little weight.
    """

    frequency: Floats = field(repr=False)
    density: Floats = field(repr=False)
    smooth: Floats = field(repr=False)
    freedom: float
    floor: float
    peak: float | None
    seconds: float

    @property
    def size(self) -> int:
        """Of its segments."""
        return 2 * (self.frequency.size - 1)

    def background(self, peak: float) -> Floats:
        """What lies under the waves: a power law between the levels on either side of them, and at least the floor."""
        f, sides = self.frequency, []
        for low, high in ((0.15 * peak, 0.45 * peak), (3.2 * peak, 5 * peak)):
            if (near := (f >= max(low, 1.5 * f[1])) & (f <= high)).any():
                sides.append((f[near].mean(), float(np.median(self.density[near]))))
        if len(sides) < 2 or sides[0][1] <= sides[1][1]:
            return np.full(f.size, max(self.floor, min((level for _, level in sides), default=0)))
        x, y = np.log(np.transpose(sides) + 1e-300)
        return np.maximum(np.exp(np.interp(np.log(np.maximum(f, f[1])), x, y)), self.floor)


def floor_of(density: Floats) -> Floats:
    """The lower of the levels in the two top quarters of the frequencies, along the last axis."""
    size = density.shape[-1]
    return np.minimum(*(np.median(density[..., n * size // 4 : (n + 1) * size // 4], axis=-1) for n in (2, 3)))


def _peak(frequency: Floats, smooth: Floats, floor: float, band: tuple[float, float] | None) -> float | None:
    """Where there is most variance in an octave, if that is a peak and not a slope of turbulence or drift."""
    low, high = band or (SLOWEST, 0.8 * frequency[-1])
    inside = (frequency >= max(low, 1.5 * frequency[1])) & (frequency <= high) & (smooth > ABOVE_FLOOR * floor)
    inside &= smooth > A_PEAK * np.minimum.accumulate(np.append(np.inf, smooth[1:]))
    return float(frequency[np.argmax(np.where(inside, smooth * frequency, 0))]) if inside.any() else None


def own_spectrum(trace: Trace, band: tuple[float, float] | None = None, size: int | None = None) -> OwnSpectrum:
    """With segments of this `size`, or else of one that suits its waves."""
    level, first = detrend(trace.level), 2 * (fast_length(max(trace.level.size // 5, 64)) // 2)
    for again in (size is None, False):
        density, freedom = welch(level, trace.rate, own := min(size or first, level.size // 2 * 2))
        frequency = np.fft.rfftfreq(own, 1 / trace.rate)
        smooth, floor = running_mean(density, 3 if freedom > 25 else 5), float(floor_of(density))
        peak = _peak(frequency, smooth, floor, band)
        if not again or not peak or (size := segment_length(level.size, trace.rate / peak) // 2 * 2) == own:
            break
    return OwnSpectrum(frequency, density, smooth, freedom, floor, peak, freedom * own / trace.rate / 4.2)  # type: ignore[reportPossiblyUnbound]


def line_of(trace: Trace, peak: float) -> float | None:
    """The frequency of the waves, if they are regular."""
    motion = trace.motion(1 / peak)
    periods = max(float(np.sum(motion > 0.3 * motion.max(initial=0))), 1.0)
    size = fast_length(2 * trace.level.size)
    power, f = np.abs(np.fft.rfft(detrend(trace.level), size)) ** 2, np.fft.rfftfreq(size, 1 / trace.rate)
    power *= (f > 0.55 * peak) & (f < 1.6 * peak)
    near = np.abs(f / (top := max(float(f[np.argmax(power)]), f[1])) - 1) <= max(LINE_WIDTH, min(2.5 / periods, 0.12))
    return top if power[near].sum() >= IN_THE_LINE * power.sum() else None
