"""A spectrum as lines: their sizes, their random phases, and their directions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from ....plumbing import Complexes, Floats, InputError
from ....plumbing.files.paths import PathLike
from ....plumbing.files.reading import read_bytes
from ....theory import jonswap, spreading
from ..waveforms import WaveComponents
from .options import WaveOptions

# Unless told otherwise, a sea is made between these multiples of its peak frequency.
SEA_BAND = (0.5, 3.0)
FEWEST_LINES, MOST_LINES = 8, 1_000_000
# So many neighbouring lines share out the directions among them; in the double summation, each line has them all.
DIRECTIONS = 24
# Each thing that is drawn has a stream of its own, so that one does not change when another is asked for.
_PHASES, _HEADINGS = 1, 2


@dataclass(frozen=True, eq=False)
class Target:
    """The `density` (m²/Hz) at each harmonic of the `repeat`, with the share that was `cut` off at its ends."""

    harmonics: Floats = field(repr=False)
    density: Floats = field(repr=False)
    repeat: float
    cut: float

    @classmethod
    def of(cls, waves: WaveOptions, repeat: float) -> Self:
        """Rescaled to keep its Hm0."""
        peak = 1 / peak_period(waves)
        if isinstance(waves.spectrum, tuple):
            f, s = np.array(waves.spectrum).T
            ends, whole = (f[0], f[-1]), float(np.trapezoid(s, f))
        else:
            ends, whole, f, s = (SEA_BAND[0] * peak, SEA_BAND[1] * peak), 1 / 16, None, None
        low = 1 / waves.longest if waves.longest else ends[0]
        high = 1 / waves.shortest if waves.shortest else ends[1]
        if high * repeat > MOST_LINES:
            raise InputError(
                f"Periods down to {1 / high:.3g} s, with a repeat of {repeat:.4g} s, "
                "need too many frequency components. Give a longer --shortest, or a shorter repeat."
            )
        harmonics = np.arange(max(np.ceil(low * repeat - 1e-9), 1), np.floor(high * repeat + 1e-9) + 1)
        if f is None or s is None:
            density = np.asarray(
                jonswap(harmonics / repeat, 1.0, 1 / peak, waves.gamma if waves.spectrum == "jonswap" else 1)
            )
        else:
            density = np.interp(harmonics / repeat, f, s, left=0, right=0)
        if np.count_nonzero(density) < FEWEST_LINES or not low <= peak <= high:
            raise InputError(
                f"From {1 / high:.3g} to {1 / low if low else repeat:.3g} s, with a repeat of {repeat:.4g} s, there is "
                f"too little of a spectrum that peaks at {1 / peak:.3g} s. Widen that range, or lengthen the repeat."
            )
        variance, kept = (waves.height / 4) ** 2 if waves.height else whole, density.sum() / repeat
        return cls(harmonics, density * variance / kept, repeat, float(max(1 - kept / whole, 0)))

    @property
    def frequency(self) -> Floats:
        """Hz."""
        return self.harmonics / self.repeat


def peak_period(waves: WaveOptions) -> float:
    """The period that was given, or that of a table's highest row."""
    return waves.period or 1 / max(waves.spectrum, key=lambda row: row[1])[0]  # type: ignore[operator]


def spectrum_in(path: PathLike) -> tuple[tuple[float, float], ...]:
    """A table of frequency (Hz) and density (m²/Hz)."""
    from ...readers.formats import parse_table  # the simulated flume need not load the readers
    from ...readers.table import ReadOptions

    remedy = "Give jonswap, pierson-moskowitz, or the name of a file with a table."
    table = parse_table(read_bytes(Path(path), remedy), str(path), ReadOptions(), typed=True)
    names = [f"{channel.name} {channel.unit}".casefold() for channel in table.channels]
    if len(names) != 2 or not np.isfinite(table.values).all() or (table.values < 0).any():
        raise InputError(f"{path}: give two full columns, frequency in Hz and density in m²/Hz, with nothing negative.")
    in_time = table.channels[0].unit in ("s", "ms") or table.channels[0].name.casefold() in ("t", "tp")
    if in_time or re.search("rad|omega|period", names[0]) or re.search("rad|mm|cm", names[1]):
        raise InputError(f"{path}: its header shows other units. Give frequency in Hz, and density in m²/Hz.")
    f, s = table.values[:, np.argsort(table.values[0])]
    if f.size < 3 or not np.diff(f).all() or not f[np.argmax(s)]:
        raise InputError(f"{path}: give three or more different frequencies, with the peak above zero.")
    return tuple(zip(f.tolist(), s.tolist(), strict=True))


def _drawn(waves: WaveOptions, count: int) -> Complexes:
    """A number of mean square one for each harmonic from the first."""
    random = np.random.default_rng([waves.seed, _PHASES])
    if waves.method == "phase":
        return np.exp(2j * np.pi * random.random(count))
    if waves.method == "complex":
        return random.standard_normal((count, 2)) @ [1, 1j] / np.sqrt(2)
    size = 2 * count + 2
    return np.fft.rfft(random.standard_normal(size))[1:-1] / np.sqrt(size)


def random_sea(waves: WaveOptions, target: Target) -> WaveComponents:
    """Long-crested. Only random phases keep each line's size; the other methods keep it on average."""
    drawn = _drawn(waves, int(target.harmonics[-1]))[target.harmonics.astype(int) - 1]
    heading = np.full(drawn.size, np.radians(waves.direction))
    return WaveComponents(target.frequency, np.sqrt(2 * target.density / target.repeat) * drawn, heading, target.repeat)


def _spread_out(
    sea: WaveComponents, waves: WaveOptions, s: float, widest: float, peak: int
) -> tuple[WaveComponents, float]:
    """Over the directions that a wavemaker can send waves in; and the share of the spreading that is beyond those."""
    angles = np.linspace(-widest, widest, 3601) + waves.direction * (widest == 180)
    random = np.random.default_rng([waves.seed, _HEADINGS + peak])
    below = np.cumsum(spreading(angles, waves.direction, s)) * (angles[1] - angles[0])
    if waves.summation == "double":
        phases = np.exp(2j * np.pi * random.random(DIRECTIONS * sea.frequency.size))
        amplitude = np.repeat(sea.amplitude, DIRECTIONS) * phases / np.sqrt(DIRECTIONS)
        sea = replace(sea, frequency=np.repeat(sea.frequency, DIRECTIONS), amplitude=amplitude)
    turns = random.permuted(np.tile(np.arange(DIRECTIONS), (sea.frequency.size // DIRECTIONS + 1, 1)), axis=1)
    shares = ((turns + random.random(turns.shape)) / DIRECTIONS).ravel()[: sea.frequency.size]
    return replace(sea, direction=np.radians(np.interp(shares * below[-1], below, angles))), float(
        max(1 - below[-1], 0)
    )


def sea_of(peaks: Sequence[WaveOptions], targets: Sequence[Target], widest: float) -> tuple[WaveComponents, float]:
    """Of one peak or two, within `widest` degrees of x; and the greatest share of a spreading that is beyond that.

    Two waves of one frequency would lock their phases. So where peaks overlap they take turns, each in proportion to
    its density, and a line has the variance of both.
    """
    harmonics = np.unique(np.concatenate([target.harmonics for target in targets]))
    each = np.array([np.interp(harmonics, t.harmonics, t.density, left=0, right=0) for t in targets])
    sea = random_sea(peaks[0], replace(targets[0], harmonics=harmonics, density=each.sum(axis=0)))
    owner = np.diff(np.round(np.cumsum(each[1:].sum(axis=0) / np.maximum(each.sum(axis=0), 1e-300))), prepend=0)
    parts, beyond = [], [0.0]
    for number, peak in enumerate(peaks):
        own = owner == number
        part = WaveComponents(sea.frequency[own], sea.amplitude[own], np.full(own.sum(), np.radians(peak.direction)))
        if peak.spreading:
            part, share = _spread_out(part, peak, peak.spreading, widest, number)
            beyond.append(share)
        parts.append((part.frequency, part.amplitude, part.direction))
    frequency, amplitude, direction = map(np.concatenate, zip(*parts, strict=True))
    rising = np.argsort(frequency, kind="stable")
    return WaveComponents(frequency[rising], amplitude[rising], direction[rising], sea.repeat), max(beyond)
