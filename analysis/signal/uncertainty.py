"""Values that carry their errors through a calculation, and their 95 % uncertainty.

An `Uncertain` value knows how much one standard uncertainty of each source of error would change it, with the sign.
Arithmetic passes these sensitivities on by the chain rule, so an error that two values share cancels in their ratio.
Only the finished value is expanded to 95 %, as a `Measured`. This is the linear propagation of the GUM (JCGM, 2008).
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import exp, floor, inf, log10
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing.json_documents import NOT_IN_JSON

Z95 = 1.959964
# These are the two-sided 95 % points of Student's t, by the degrees of freedom. scipy has them, but importing it takes
# longer than analysing a run.
_STUDENT_T95 = {
    inf: Z95,
    60: 2.0003,
    30: 2.0423,
    20: 2.0860,
    15: 2.1314,
    10: 2.2281,
    8: 2.3060,
    6: 2.4469,
    5: 2.5706,
    4: 2.7764,
    3: 3.1824,
    2.5: 3.5747,
    2: 4.3027,
    1.5: 6.0167,
    1: 12.7062,
}
_INVERSE_FREEDOM = 1 / np.array(list(_STUDENT_T95))
_LOG_T95 = np.log(list(_STUDENT_T95.values()))
# This is added to a divisor that may be exactly zero.
TINY = 1e-300
# A long calculation on large arrays carries about this many sensitivities at a time.
_BATCH_SENSITIVITIES = 2**18


def student_t95(freedom: float) -> float:
    """Return the factor from a standard uncertainty with these degrees of freedom to a 95 % half-width."""
    return exp(np.interp(1 / freedom, _INVERSE_FREEDOM, _LOG_T95))


class ErrorSource(NamedTuple):
    """One independent error.

    The `name` is its heading in a budget, such as `gain`. The `key` tells it from others of that name, such as the
    gains of other probes. An error that was estimated from scatter has a finite number of degrees of `freedom`.
    """

    name: str
    key: Hashable
    freedom: float = inf


def new_sources(name: str, count: int, freedom: float = inf) -> tuple[ErrorSource, ...]:
    """Return errors that are independent of all others."""
    return tuple(ErrorSource(name, object(), freedom) for _ in range(count))


class Uncertain:
    """A number or an array, real or complex, with its sensitivity to each source of error.

    `sensitivities` has the shape of `value` and one more axis at the end, which runs over the `sources`.
    """

    __array_ufunc__ = None  # An array on the left of an operator then leaves the operation to this class.
    value: Any
    sources: tuple[ErrorSource, ...]
    sensitivities: np.ndarray

    def __init__(
        self, value: Any, sources: tuple[ErrorSource, ...] = (), sensitivities: np.ndarray | None = None
    ) -> None:
        self.value = value
        self.sources = sources
        self.sensitivities = np.zeros((*np.shape(value), 0)) if sensitivities is None else sensitivities

    def __repr__(self) -> str:
        return f"Uncertain({self.value!r}, from {len(self.sources)} sources of error)"

    def _chained(self, value: Any, slope: Any) -> "Uncertain":
        """Return a function of this value, given the function's `value` and its derivative."""
        return Uncertain(value, self.sources, self.sensitivities * np.asarray(slope)[..., None])

    def __add__(self, other: "Uncertain | ArrayLike") -> "Uncertain":
        value = self.value + (other.value if isinstance(other, Uncertain) else other)
        sources, sensitivities = self.sources, self.sensitivities
        if isinstance(other, Uncertain) and other.sources:
            sources, sensitivities = _summed_errors(self, other)
        if sensitivities.shape[:-1] != np.shape(value):
            sensitivities = np.broadcast_to(sensitivities, (*np.shape(value), len(sources)))
        return Uncertain(value, sources, sensitivities)

    def __mul__(self, other: "Uncertain | ArrayLike") -> "Uncertain":
        if not isinstance(other, Uncertain):
            return self._chained(self.value * other, other)
        value = self.value * other.value
        terms = self._chained(value, other.value), other._chained(value, self.value)
        return Uncertain(value, *_summed_errors(*terms))

    def __neg__(self) -> "Uncertain":
        return Uncertain(-self.value, self.sources, -self.sensitivities)

    def __sub__(self, other: "Uncertain | ArrayLike") -> "Uncertain":
        return self + (-other if isinstance(other, Uncertain) else np.negative(other))

    def __rsub__(self, other: ArrayLike) -> "Uncertain":
        return -self + other

    def __truediv__(self, other: "Uncertain | ArrayLike") -> "Uncertain":
        return self * (other**-1 if isinstance(other, Uncertain) else np.divide(1, other))

    def __rtruediv__(self, other: ArrayLike) -> "Uncertain":
        return self**-1 * other

    def __pow__(self, power: float) -> "Uncertain":
        return self._chained(self.value**power, power * self.value ** (power - 1))

    def __abs__(self) -> "Uncertain":
        size = np.abs(self.value)
        change_along = self._chained(size, np.conj(self.value) / (size + TINY)).sensitivities
        return Uncertain(size, self.sources, np.real(change_along))

    __radd__ = __add__
    __rmul__ = __mul__

    def __getitem__(self, index: Any) -> "Uncertain":
        index = index if isinstance(index, tuple) else (index,)
        return Uncertain(self.value[index], self.sources, self.sensitivities[(*index, slice(None))])

    def linear(self, operation: Callable[[Any], Any]) -> "Uncertain":
        """Apply a linear operation that leaves any further axis at the end alone, such as a sum over axis 0."""
        return Uncertain(operation(self.value), self.sources, operation(self.sensitivities))

    def sum(self, axis: int = 0) -> "Uncertain":
        """Return the sum along one axis."""
        axis %= np.ndim(self.value)
        return self.linear(lambda values: values.sum(axis=axis))

    def conj(self) -> "Uncertain":
        """Return the complex conjugate."""
        return self.linear(np.conj)

    @property
    def real(self) -> "Uncertain":
        """The real part."""
        return self.linear(np.real)

    def exp(self) -> "Uncertain":
        """Return e to this power."""
        value = np.exp(self.value)
        return self._chained(value, value)

    def angle(self) -> "Uncertain":
        """Return the phase in radians."""
        relative_change = self._chained(0, 1 / self.value).sensitivities
        return Uncertain(np.angle(self.value), self.sources, np.imag(relative_change))

    def only(self, name: str) -> "Uncertain":
        """Return the value with the errors of this name alone."""
        return self._with_errors([source.name == name for source in self.sources])

    def without(self, name: str) -> "Uncertain":
        """Return the value as it would be if the errors of this name were zero."""
        return self._with_errors([source.name != name for source in self.sources])

    def _with_errors(self, kept: list[bool]) -> "Uncertain":
        return Uncertain(self.value, self.sources, self.sensitivities * np.array(kept))

    @property
    def standard(self) -> Any:
        """The combined standard uncertainty."""
        return np.linalg.norm(self.sensitivities, axis=-1)

    @property
    def half_width(self) -> float:
        """The half-width of a single number's 95 % interval.

        Student's t is taken for the effective degrees of freedom u⁴ / Σ(uᵢ⁴/νᵢ) (Satterthwaite, 1946; Welch, 1947).
        Sources with the same degrees of freedom were estimated from the same scatter, so they count as one.
        """
        by_freedom: dict[float, float] = {}
        for source, change in zip(self.sources, np.abs(self.sensitivities).tolist(), strict=True):
            by_freedom[source.freedom] = by_freedom.get(source.freedom, 0.0) + change * change
        variance = sum(by_freedom.values())
        if not variance:
            return 0.0
        inverse_freedom = sum((part / variance) ** 2 / freedom for freedom, part in by_freedom.items())
        coverage_factor = student_t95(1 / inverse_freedom) if inverse_freedom else Z95
        return coverage_factor * variance**0.5

    def measured(self, unit: str, method: str) -> "Measured":
        """Finish a real number: expand its uncertainty to 95 %, and say how it was measured.

        The `unit` of a ratio is "1".
        """
        return Measured(float(self.value), self.half_width, unit, method, self.sources, self.sensitivities)


def _joined_sources(values: Sequence[Uncertain]) -> tuple[tuple[ErrorSource, ...], list[slice | list[int]]]:
    """Return the sources of all the values together, and where each value's own are among those."""
    first = values[0].sources
    columns = dict(zip(first, range(len(first)), strict=True))
    columns_of_each: list[slice | list[int]] = [slice(len(first))]
    for value in values[1:]:
        own = [columns.setdefault(source, len(columns)) for source in value.sources]
        in_a_row = own and own == list(range(own[0], own[-1] + 1))  # A slice needs no copy of the array.
        columns_of_each.append(slice(own[0], own[-1] + 1) if in_a_row else own)
    return tuple(columns), columns_of_each


def _summed_errors(first: Uncertain, second: Uncertain) -> tuple[tuple[ErrorSource, ...], np.ndarray]:
    """Return the sources of both values, and the sum of their sensitivities to each."""
    ours = first.sensitivities
    theirs = second.sensitivities
    if first.sources is second.sources or first.sources == second.sources:
        return first.sources, ours + theirs
    sources, (our_columns, their_columns) = _joined_sources([first, second])
    shape = np.broadcast_shapes(ours.shape[:-1], theirs.shape[:-1])
    total = np.zeros((*shape, len(sources)), np.result_type(ours, theirs))
    total[..., our_columns] = ours
    total[..., their_columns] += theirs
    return sources, total


def _aligned(values: Sequence[Uncertain]) -> tuple[tuple[ErrorSource, ...], list[np.ndarray]]:
    """Return the sources of all the values together, and each value's sensitivities to those."""
    first = values[0].sources
    if all(value.sources is first or value.sources == first for value in values):
        return first, [value.sensitivities for value in values]
    sources, columns_of_each = _joined_sources(values)
    aligned = []
    for value, own_columns in zip(values, columns_of_each, strict=True):
        widened = np.zeros((*value.sensitivities.shape[:-1], len(sources)), value.sensitivities.dtype)
        widened[..., own_columns] = value.sensitivities
        aligned.append(widened)
    return sources, aligned


def in_batches(function: Callable[..., Sequence[Uncertain]], *values: Uncertain) -> list[Uncertain]:
    """Return what a function gives for these values, which carries along only some sources of error at a time.

    Propagation is linear, so this changes nothing but the memory that is needed. The function must add no errors.
    """
    sources, _ = _joined_sources(values)
    step = max(_BATCH_SENSITIVITIES // max(np.size(value.value) for value in values), 1)
    if step >= len(sources):
        return list(function(*values))

    def with_errors_from(value: Uncertain, batch: set[ErrorSource]) -> Uncertain:
        kept = [column for column, source in enumerate(value.sources) if source in batch]
        return Uncertain(value.value, tuple(value.sources[column] for column in kept), value.sensitivities[..., kept])

    batches = (set(sources[first : first + step]) for first in range(0, len(sources), step))
    outcomes = [function(*(with_errors_from(value, batch) for value in values)) for batch in batches]
    joined = []
    for parts in zip(*outcomes, strict=True):
        all_sources = tuple(source for part in parts for source in part.sources)
        joined.append(Uncertain(parts[0].value, all_sources, np.concatenate([p.sensitivities for p in parts], axis=-1)))
    return joined


def stack(values: Sequence[Uncertain], axis: int = 0) -> Uncertain:
    """Join values of one shape along a new axis."""
    sources, sensitivities = _aligned(values)
    axis %= np.ndim(values[0].value) + 1
    return Uncertain(np.stack([value.value for value in values], axis), sources, np.stack(sensitivities, axis))


def concatenate(values: Sequence[Uncertain], axis: int = 0) -> Uncertain:
    """Join arrays along an axis that they have."""
    sources, sensitivities = _aligned(values)
    axis %= np.ndim(values[0].value)
    joined = np.concatenate([value.value for value in values], axis)
    return Uncertain(joined, sources, np.concatenate(sensitivities, axis))


def error_term(name: str, size: Any, key: Hashable = None, freedom: float = inf) -> Uncertain:
    """Return zero, with one error of this standard `size`. Errors with the same name and `key` are the same error.

    For example, a probe's gain has the probe's name as its key, and the one depth has the key "of the flume".
    """
    size = np.asarray(size)
    source = ErrorSource(name, object() if key is None else key, freedom)
    return Uncertain(np.zeros(size.shape)[()], (source,), size[..., None])


def complex_error_term(name: str, size: Any, key: Hashable = None) -> Uncertain:
    """Return zero, with an error of unknown phase whose real and imaginary parts each have this standard `size`."""
    key = object() if key is None else key
    return error_term(name, size, (key, "real")) + error_term(name, 1j * np.asarray(size), (key, "imaginary"))


def scatter_term(deviations: ArrayLike, freedom: float) -> Uncertain:
    """Return zero, with an independent error for each of the `deviations`, which run along the first axis."""
    deviations = np.moveaxis(np.asarray(deviations), 0, -1)
    sources = new_sources("scatter", deviations.shape[-1], freedom)
    return Uncertain(np.zeros(deviations.shape[:-1])[()], sources, deviations)


def mean_of_repeats(repeats: Sequence[Uncertain]) -> Uncertain:
    """Return the mean of repeats. Only their scatter averages out: any other error would be the same again."""
    count = len(repeats)
    if count == 1:
        return repeats[0]
    stacked = stack(repeats)
    mean = stacked.sum() / count
    in_one_repeat = np.count_nonzero(stacked.sensitivities, axis=0) == 1
    is_systematic = np.array([source.name != "scatter" for source in stacked.sources], dtype=bool)
    factor = np.where(in_one_repeat & is_systematic, np.sqrt(count), 1)
    deviations = (stacked.value - mean.value) / np.sqrt(count * (count - 1))
    return Uncertain(mean.value, mean.sources, mean.sensitivities * factor) + scatter_term(deviations, count - 1)


def norm(amplitudes: Uncertain, excess: float = 0.0, limits: tuple[float, float] = (0.0, 0.0)) -> Uncertain:
    """Return the root of the sum of the squared magnitudes, less an `excess` that noise is known to add to that sum.

    The `limits` say by how much the true sum may be lower, or higher, for other reasons (95 %).

    An error at right angles to the amplitudes can only raise their magnitude, and linear propagation misses it. That
    matters near zero, so the most that such errors can have added is an error of its own, named `bias`.
    """
    raw = float(np.linalg.norm(amplitudes.value))
    size = float(np.sqrt(max(raw**2 - excess, 0)))
    changes: Any = amplitudes.sensitivities
    along = (np.conj(amplitudes.value) @ changes).real / (raw + TINY)
    parts = np.concatenate([changes.real, changes.imag])
    across = parts.T @ parts - np.outer(along, along)
    # The added sum is a quadratic form in normal errors. This is its mean, and 2.5 of its standard deviations.
    added = np.trace(across) + 2.5 * np.sqrt(2) * np.linalg.norm(across)
    lowest = np.sqrt(max(size**2 - added - limits[0], 0))
    bias = max(size - lowest, np.sqrt(size**2 + limits[1]) - size) / Z95
    sensitivities = np.append(along * raw / max(size, raw / 2, TINY), bias)
    return Uncertain(size, (*amplitudes.sources, *new_sources("bias", 1)), sensitivities)


@dataclass(frozen=True)
class Measured(Uncertain):
    """A measured value, with its 95 % uncertainty.

    `float()` gives the value, and `str()` rounds it to its uncertainty.

    Attributes
    ----------
    value : float
        The value, in SI units. Angles are in degrees.
    u95 : float
        The half-width of the 95 % interval, in the same unit.
    unit : str
        The unit. It is "1" for a ratio.
    method : str
        How the value was measured, in words.
    budget : mapping
        The part of `u95` that comes from each source of error. The parts add in squares.

    Examples
    --------
    >>> height = Measured(0.04213, 0.0012, "m", "read from a ruler")
    >>> print(height)
    0.0421 ± 0.0012 m
    >>> float(height)
    0.04213
    """

    value: float
    u95: float
    unit: str
    method: str
    sources: tuple[ErrorSource, ...] = field(default=(), repr=False, compare=False, metadata=NOT_IN_JSON)
    sensitivities: np.ndarray = field(
        default_factory=lambda: np.zeros(0), repr=False, compare=False, metadata=NOT_IN_JSON
    )

    def __post_init__(self) -> None:
        if not self.sources and self.u95:  # It was given as numbers, so all its error is its own.
            object.__setattr__(self, "sources", new_sources("given", 1))
            object.__setattr__(self, "sensitivities", np.array([self.u95 / Z95]))

    @property
    def budget(self) -> Mapping[str, float]:
        """Each source's share of `u95`, by its name. The shares add in squares."""
        variances: dict[str, float] = {}
        for source, change in zip(self.sources, self.sensitivities.tolist(), strict=True):
            variances[source.name] = variances.get(source.name, 0.0) + change**2
        total = sum(variances.values())
        shares = {name: self.u95 * (variance / total) ** 0.5 for name, variance in variances.items() if variance}
        return MappingProxyType(shares)

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def __str__(self) -> str:
        unit = "" if self.unit == "1" else self.unit
        return f"{format_with_u95(self.value, self.u95)} {unit}".strip()


@dataclass(frozen=True)
class Unmeasured:
    """The reason why a value is missing. It takes the value's place until the Result turns it into None."""

    code: str
    reason: str


Outcome = Measured | Unmeasured


def first_missing(outcomes: Iterable[object]) -> Unmeasured | None:
    """Return the reason for the first of these that was not measured, if there is one."""
    return next((outcome for outcome in outcomes if isinstance(outcome, Unmeasured)), None)


def format_with_u95(value: float, u95: float) -> str:
    """Return `value ± u95`, to two figures of the uncertainty."""
    if 0 < u95 < 1e-5 and abs(value) < 1e-4:
        return f"{value:.2e} ± {u95:.1e}"
    places = min(max(1 - floor(log10(u95)), 0), 6) if u95 > 0 else 4
    return f"{value:z.{places}f} ± {u95:.{places}f}"


def measured_with_errors(
    value: float, unit: str, method: str, errors: Mapping[str, float], freedom: float = inf
) -> Measured:
    """Return a value whose `errors` are standard uncertainties of its own. `freedom` is that of the `scatter`."""
    sources = tuple(ErrorSource(name, object(), freedom if name == "scatter" else inf) for name in errors)
    return Uncertain(value, sources, np.array([*errors.values()], dtype=float)).measured(unit, method)
