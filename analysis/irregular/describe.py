"""Building a Sea from the separated lines."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..methods.both_sides import own_waves
from ..methods.spectra import Spectrum, described, segment_length
from ..prepare.run import Run
from ..probes.arrays import wavenumbers
from ..probes.traces import Trace, Window
from ..reflection.beach_echo import is_solved
from ..reflection.two_ways import Echo
from ..results.sea import Curves, Running, Sea, Series, fitted, held_against
from .celerity import wavenumber_ratios
from .lines import Lines
from .separating.split import Split

# Below this share of the peak density, a ratio of spectra is a ratio of noises.
ENOUGH_WAVE = 0.01
# Over the last third of the window a settled Hm0 keeps within this share, and Kr and Kt within this much.
SETTLED_HEIGHT, SETTLED_RATIO = 0.04, 0.02
_RUNNING_STEPS = 60


class Bands:
    """Neighbouring lines taken together, as fine as Welch's estimate of a probe, or a line of one repeat each."""

    def __init__(self, lines: Lines, rate: float, period: float, repeats: int | None) -> None:
        self.lines, self.repeats = lines, repeats
        self.size = repeats or max(round(1.5 * lines.size / segment_length(lines.taper.size, period * rate)), 1)
        number = (lines.first + np.arange(lines.frequency.size) + self.size // 2) // self.size
        self.of_line, self.step = number - number[0], self.size * lines.step
        off_centre = 0.0 if repeats else (self.size + 1) % 2 * lines.step / 2
        self.frequency = np.arange(number[0], number[-1] + 2) * self.step - off_centre
        efficiency = np.mean(lines.taper**2) ** 2 / np.mean(lines.taper**4) * lines.taper.size / lines.size
        self.freedom = None if repeats else float(2 * self.size * efficiency)

    def density(self, variance: Floats) -> Floats:
        """m²/Hz. One band of NaN follows the last, so that there are always two."""
        return np.append(np.maximum(np.bincount(self.of_line, variance), 0), np.nan) / self.step

    def spectrum(self, variance: Floats, depth: float, tank: Tank) -> Spectrum | None:
        """With its parameters over all the lines."""
        band = self.frequency[0] - self.step / 2, self.frequency[-1] - self.step / 2
        return described(self.frequency, self.density(variance), self.freedom, band, depth, tank.gravity, tank.density)


def _curves(bands: Bands, front: Split | None, behind: Split | None, stretch: Sequence[Trace], tank: Tank) -> Curves:
    kr, kt, celerity = np.full((3, bands.frequency.size), np.nan)
    reference = front.variance if front else np.abs(next(iter(bands.lines.z.values()))) ** 2
    incident = bands.density(reference)
    incident[~(incident > ENOUGH_WAVE * np.nanmax(incident))] = np.nan
    returned, passed = front.returned if front else np.nan, behind.variance if behind else np.nan
    if front and behind and is_solved(front, behind, tank, Echo()):
        plain = front.waves.backward, behind.waves.forward
        pairs = zip(own_waves(front.waves, behind.waves), plain, strict=True)
        back, on = (np.abs(a.lines) ** 2 - np.abs(b.lines) ** 2 for a, b in pairs)
        returned, passed = returned + back, passed + on
    if front and front.backward is not None:
        free = bands.density(np.abs(front.waves.forward.lines) ** 2)
        reflected = bands.density(np.where(front.resolved, returned, np.nan))
        kr = np.sqrt(reflected / np.where(free > 0, free + 0 * incident, np.nan))
    if front and behind:
        kt = np.sqrt(bands.density(np.where(front.resolved & behind.resolved, passed, np.nan)) / incident)
    if stretch:
        spread = next((split.spread for split in (front, behind) if split and split.traces[0] in stretch), None)
        k = wavenumbers(tank, 2 * np.pi * np.maximum(bands.frequency, bands.step / 2), stretch[0].depth)[0]
        k = k * np.append(wavenumber_ratios(bands.lines, stretch, bands.of_line, tank, spread), np.nan)
        celerity = np.where(np.isnan(incident), np.nan, 2 * np.pi * bands.frequency / k)
    return Curves(bands.frequency[:-1], kr[:-1], kt[:-1], celerity[:-1])


def _running(series: Series, whole_repeats: bool) -> Running:
    edges = np.unique(np.arange(_RUNNING_STEPS) * series.time.size // _RUNNING_STEPS)

    def so_far(y: Floats) -> Floats:
        count = np.cumsum(np.add.reduceat(np.isfinite(y), edges, dtype=int))
        return np.sqrt(np.cumsum(np.add.reduceat(np.nan_to_num(y) ** 2, edges)) / np.where(count, count, np.nan))

    incident = so_far(series.incident)
    kr, kt = (so_far(y) / np.where(incident > 0, incident, np.nan) for y in (series.reflected, series.transmitted))
    last = slice(2 * edges.size // 3, None)
    limits = (incident, SETTLED_HEIGHT * incident[-1]), (kr, SETTLED_RATIO), (kt, SETTLED_RATIO)
    moved = [np.abs(v[last] - v[-1]) > limit for v, limit in limits]
    return Running(series.time[np.append(edges[1:] - 1, -1)], 4 * incident, kr, kt, whole_repeats or not np.any(moved))


def describe_sea(run: Run, bands: Bands, window: Window, splits: Mapping[str, Split], stretch: Sequence[Trace]) -> Sea:
    """`stretch` is the probes that give celerity, if any do."""
    lines = bands.lines
    tank = run.tank
    front = splits.get(UPSTREAM)
    behind = splits.get(DOWNSTREAM)
    separated = front is not None and front.backward is not None
    incident = front and bands.spectrum(front.variance, front.traces[0].depth, tank)
    reflected = None
    if front and separated:
        reflected = bands.spectrum(np.where(front.resolved, front.returned, np.nan), front.traces[0].depth, tank)
    unknown, first = np.full(lines.taper.size, np.nan), run.traces[0]
    series = Series(
        first.start + (first.part(window).start + np.arange(unknown.size)) / first.rate,
        lines.series(front.a) if front else unknown,
        lines.series(front.b) if front and separated else unknown,
        lines.series(behind.a) if behind else unknown,
    )
    jonswap = pierson_moskowitz = target = None
    if front and incident and not run.components:
        by_line = lines.frequency, front.variance / lines.step
        fine = (incident.frequency, incident.density) if bands.repeats else by_line
        jonswap = fitted(incident, *fine, np.round(np.geomspace(1, 12, 51), 2))
        pierson_moskowitz = fitted(incident, *fine, np.ones(1))
        target = held_against(incident, *run.settings.target) if run.settings.target else None
    return Sea(
        band=(float(lines.frequency[0]), float(lines.frequency[-1])),
        repeats=bands.repeats,
        unresolved={group: split.unresolved(lines) for group, split in splits.items() if split.backward is not None},
        incident=incident,
        reflected=reflected,
        transmitted=behind and bands.spectrum(behind.variance, behind.traces[0].depth, tank),
        curves=_curves(bands, front, behind, stretch, tank),
        running=_running(series, bool(bands.repeats)),
        series=series,
        jonswap=jonswap,
        pierson_moskowitz=pierson_moskowitz,
        target=target,
    )
