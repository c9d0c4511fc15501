"""Measured values, and how their 95 % uncertainty is put together from its sources."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import exp, floor, hypot, inf, log10
from types import MappingProxyType

import numpy as np

from ...plumbing.arrays import Floats
from ...plumbing.documents import NOT_IN_JSON

Z95 = 1.959964
# Student's two-sided 95 % points. scipy has them, but takes longer to import than a run takes to analyse.
_FREEDOM = np.array([1e12, 60, 30, 20, 15, 10, 8, 6, 5, 4, 3, 2.5, 2, 1.5, 1])
_STUDENT = [Z95, 2.0003, 2.0423, 2.0860, 2.1314, 2.2281, 2.3060, 2.4469, 2.5706, 2.7764, 3.1824, 3.5747]
_STUDENT += [4.3027, 6.0167, 12.7062]
_INVERSE_FREEDOM, _LOG_STUDENT = 1 / _FREEDOM, np.log(_STUDENT)


def student(freedom: float) -> float:
    """The factor from a standard uncertainty with these degrees of freedom to a 95 % half-width."""
    return exp(np.interp(1 / freedom, _INVERSE_FREEDOM, _LOG_STUDENT))


@dataclass(frozen=True)
class Measured:
    """A value in SI units, the half-width of its 95 % interval, and how it was measured.

    `budget` gives each source's share of `u95`; the shares add in squares.
    """

    value: float
    u95: float
    unit: str
    method: str
    budget: Mapping[str, float] = field(default_factory=dict, repr=False, metadata=NOT_IN_JSON)

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __str__(self) -> str:
        return f"{rounded(self.value, self.u95)} {self.unit if self.unit != '1' else ''}".strip()


@dataclass(frozen=True)
class Unmeasured:
    """Stands where a Measured would, until the Result turns it into None and a reason."""

    code: str
    reason: str


Outcome = Measured | Unmeasured


def rounded(value: float, u95: float) -> str:
    """`value ± u95` to two figures of the uncertainty."""
    if 0 < u95 < 1e-5 and abs(value) < 1e-4:
        return f"{value:.2e} ± {u95:.1e}"
    places = min(max(1 - floor(log10(u95)), 0), 6) if u95 > 0 else 4
    return f"{value:.{places}f} ± {u95:.{places}f}"


def combined(value: float, unit: str, method: str, errors: Mapping[str, float], freedom: float = inf) -> Measured:
    """Add standard uncertainties in squares. `freedom` is that of `scatter`; Welch-Satterthwaite weighs it."""
    total, scatter = hypot(*errors.values()), errors.get("scatter", 0.0)
    factor = student(freedom / max(scatter / total, 1e-3) ** 4) if total else Z95
    budget = {source: float(factor * error) for source, error in errors.items() if error}
    return Measured(float(value), float(factor * total), unit, method, MappingProxyType(budget))


class Trials:
    """One calculation done many times at once: as measured, then with each error in turn at its two limits.

    Inputs gain a first axis, a row per trial, by adding `shifts`; whatever is computed from them carries
    that axis along, and `measured` reads the uncertainty off it. Counting both sides keeps
    it honest where the result is not linear in the error, as Kr is near zero.
    """

    def __init__(self, counts: Mapping[str, int], freedom: float = inf) -> None:
        """`counts` is the number of independent errors of each source; `freedom` is that of `scatter`."""
        ends, size = np.cumsum(list(counts.values())).tolist(), sum(counts.values())
        self._columns = {name: slice(end - counts[name], end) for name, end in zip(counts, ends, strict=True)}
        self._shifts = Z95 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        self.freedom = freedom

    def shifts(self, source: str) -> Floats:
        """A row per trial and a column per error of `source`, in standard uncertainties."""
        return self._shifts[:, self._columns[source]]

    def errors(self, values: Floats) -> dict[str, float]:
        """The standard uncertainty of `values[0]` from each source."""
        change = (np.hypot(*(values[1:] - values[0]).reshape(2, -1)) / (np.sqrt(2) * Z95)).tolist()
        return {name: hypot(*change[columns]) for name, columns in self._columns.items()}

    def second_order(self, values: Floats) -> float:
        """What all the errors together add to `values[0]` on average, as they do to a variance."""
        return float(np.sum(values[1:] - values[0]) / (2 * Z95**2))

    def measured(self, values: Floats, unit: str, method: str, **more: float) -> Measured:
        """The first trial's value, with the uncertainty that the others and any `more` errors give it."""
        errors = self.errors(values)
        for source, error in more.items():
            errors[source] = hypot(errors.get(source, 0.0), error)
        return combined(values[0], unit, method, errors, self.freedom)


def at_its_period(value: Measured) -> float:
    """The u95 of a wavelength or a celerity if its period were exact, for holding it against theory at that period."""
    return float(np.sqrt(max(value.u95**2 - value.budget.get("period", 0.0) ** 2, 0)))
