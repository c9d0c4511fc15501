"""The first three harmonics at a probe, by least squares in its window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank import Tank
from ..methods.uncertainty import Z95, Trials
from ..prepare.envelope import HARMONICS, carriers_for
from ..probes.arrays import as_if_level
from ..probes.traces import Trace, Window

# A window is cut into at most this many parts for its scatter; finer parts of a slow drift are not independent.
MOST_PARTS = 10


@dataclass(frozen=True, eq=False)
class Fit:
    """Complex amplitudes (harmonic, probe), with the elevation as Re(Z exp(i n w t)) from the record's start.

    `scatter` (part, harmonic, probe) is each part's share of their standard uncertainty.
    """

    traces: tuple[Trace, ...]
    amplitudes: Complexes
    scatter: Complexes

    def corrected(self, corrections: Mapping[Trace, complex]) -> "Fit":
        """With these added to the first harmonics."""
        amplitudes = self.amplitudes.copy()
        amplitudes[0] += [corrections.get(trace, 0) for trace in self.traces]
        return replace(self, amplitudes=amplitudes)

    def sizes(self, trace: Trace) -> tuple[float | None, ...]:
        """A probe's amplitudes; None for a harmonic too quick for the sampling rate."""
        found = np.abs(self.amplitudes[:, self.traces.index(trace)]).tolist()
        return (*found, *[None] * (HARMONICS - len(found)))


def _inverse(basis: Floats) -> Floats:
    """Of the normal equations, kept solvable where gaps leave too few samples."""
    return np.linalg.inv(basis @ basis.T + 1e-9 * np.eye(len(basis)))


def fit_harmonics(traces: Sequence[Trace], window: Window, period: float) -> Fit:
    """Fit a mean and the harmonics, then see how the amplitudes differ from one part of the window to the next."""
    part, rate = traces[0].part(window), traces[0].rate
    size = part.stop - part.start
    carriers = carriers_for(part, period, rate)
    basis = np.vstack([carriers.real, carriers.imag, np.ones(size)])
    orders = len(carriers)
    parts = min(max(2 * round(size / (period * rate)), 2), MOST_PARTS)
    edges = [index * size // parts for index in range(parts + 1)]
    y, known = np.array([t.level[part] for t in traces]), ~np.array([t.lost[part] for t in traces])
    if known.all():
        solution = y @ basis.T @ _inverse(basis)
    else:
        rows = zip(y, known, strict=True)
        solution = np.array([_inverse(basis * row) @ (basis @ (level * row)) for level, row in rows])
    each = (slice(*ends) for ends in pairwise(edges))
    shares = np.array([basis[:-1, own] @ ((y[:, own] - solution @ basis[:, own]) * known[:, own]).T for own in each])
    shares *= 2 * np.sqrt(parts / (parts - 1)) / np.maximum(np.count_nonzero(known, axis=1), 1)
    amplitudes = solution.T[:orders] + 1j * solution.T[orders:-1]
    return Fit(tuple(traces), amplitudes, shares[:, :orders] + 1j * shares[:, orders:])


def fit_with_leeway(traces: Sequence[Trace], window: Window, period: float) -> Fit:
    """For a window too short to show its own steadiness: the scatter also has what sliding it a period would do."""
    fit = fit_harmonics(traces, window, period)
    slid = [(window[0] + shift, window[1] + shift) for shift in (-period, period)]
    inside = [other for other in slid if traces[0].start <= other[0] and other[1] <= traces[0].end]
    # Anywhere between the two is as likely, so each counts for a sixth in the variance.
    changes = [(fit_harmonics(traces, other, period).amplitudes - fit.amplitudes) / np.sqrt(6) for other in inside]
    return replace(fit, scatter=np.concatenate([fit.scatter, *(change[None] for change in changes)]))


class Amplitudes:
    """The fitted amplitudes, positions and depth, with a first axis for the trials of their errors.

    `z` and `x` are as they would be if all the probes that are asked for stood in the depth of the first.
    """

    def __init__(self, fits: Sequence[Fit], tank: Tank, period: float) -> None:
        self._level = cache(lambda traces: as_if_level(traces, tank, 2 * np.pi / period))
        self.traces = [trace for fit in fits for trace in fit.traces]
        self.harmonics = len(fits[0].amplitudes)
        probes, parts = len(self.traces), [len(fit.scatter) for fit in fits]
        counts = {"scatter": sum(parts), "gain": probes, "position": probes, "misfit": 2 * probes}
        self.trials = Trials(counts | {"depth": 1, "wavenumber": 1}, freedom=min(parts) - 1)
        shifts, self._known = self.trials.shifts, tank.uncertainty
        self._gain = np.array([trace.gain_u95 for trace in self.traces])
        by_fit = np.split(shifts("scatter"), np.cumsum(parts)[:-1], axis=1)
        z = [fit.amplitudes + np.tensordot(s, fit.scatter, 1) for fit, s in zip(fits, by_fit, strict=True)]
        self._z = np.concatenate(z, axis=2) * (1 + shifts("gain") * self._gain / Z95)[:, None]
        self._moved = shifts("position") * self._known.position / Z95
        self._misfit = shifts("misfit")[:, :probes] + 1j * shifts("misfit")[:, probes:]
        self._scatter = np.concatenate([(np.abs(fit.scatter) ** 2).sum(axis=0) for fit in fits], axis=1)

    def _columns(self, traces: Sequence[Trace]) -> list[int]:
        return [self.traces.index(trace) for trace in traces]

    def z(self, traces: Sequence[Trace], misfit: float = 0.0, harmonic: int = 1) -> Complexes:
        """(trial, probe). `misfit` is a further standard error in each real and imaginary part."""
        columns = self._columns(traces)
        return self._z[:, harmonic - 1, columns] / self._level(tuple(traces))[1] + misfit * self._misfit[:, columns]

    def x(self, traces: Sequence[Trace]) -> Floats:
        """(trial, probe), from the middle of these probes."""
        x = self._level(tuple(traces))[0] + self._moved[:, self._columns(traces)]
        return x - x[0].mean()

    def depth(self, depth: float) -> Floats:
        """(trial,)"""
        return depth + self.trials.shifts("depth")[:, 0] * min(self._known.depth, depth / 2) / Z95

    def unexplained(self, traces: Sequence[Trace], left: Complexes, k: float, unknowns: int) -> float:
        """The misfit that a model's residuals show beyond what scatter, gain and position account for."""
        columns = self._columns(traces)
        relative = (self._gain[columns] ** 2 + (k * self._known.position) ** 2) / Z95**2
        expected = np.mean(np.abs(self._z[0, 0, columns]) ** 2 * relative + self._scatter[0, columns]) / 2
        spare = 2 * len(traces) - unknowns
        return float(np.sqrt(max(np.sum(np.abs(left) ** 2) / spare - expected, 0))) if spare > 0 else 0.0
