"""A complex amplitude with its errors, which products and ratios hand on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import degrees, hypot, inf

import numpy as np

from ...plumbing import Complexes
from ..methods.uncertainty import Z95, Measured, Trials, combined

Errors = Mapping[str, float]


def together(*errors: Errors) -> dict[str, float]:
    """Independent errors, added in squares by their source."""
    return {source: hypot(*(each.get(source, 0.0) for each in errors)) for each in errors for source in each}


def scaled(errors: Errors, factor: float) -> dict[str, float]:
    """Each of them times this."""
    return {source: abs(factor) * error for source, error in errors.items()}


def shares_of(value: Measured) -> dict[str, float]:
    """A measured value's standard uncertainties, as shares of it."""
    return scaled(value.budget, 1 / Z95 / max(abs(value.value), 1e-300))


@dataclass(frozen=True)
class Phasor:
    """Standard uncertainties by source: of its `size` as a share, and of its `angle` in radians."""

    value: complex
    size: Errors = field(default_factory=dict)
    angle: Errors = field(default_factory=dict)
    freedom: float = inf

    @classmethod
    def of_trials(cls, value: complex, ratios: Complexes, trials: Trials) -> "Phasor":
        """`ratios` are each trial's value over the first's."""
        return cls(value, trials.errors(np.abs(ratios)), trials.errors(np.angle(ratios)), trials.freedom)

    def doubted(self, source: str, size: float, angle: float) -> "Phasor":
        """With one more error."""
        return replace(self, size=together(self.size, {source: size}), angle=together(self.angle, {source: angle}))

    def moved_by(self, source: str, changes: Iterable[complex]) -> "Phasor":
        """With independent errors that would each add this to its value."""
        shares = np.array(list(changes)) / (self.value or 1e-300)
        return self.doubted(source, float(np.linalg.norm(shares.real)), float(np.linalg.norm(shares.imag)))

    def times(self, factor: complex) -> "Phasor":
        """By an exact number."""
        return replace(self, value=self.value * factor)

    def over(self, other: "Phasor") -> "Phasor":
        """Their errors are taken to be independent."""
        errors = together(self.size, other.size), together(self.angle, other.angle)
        return Phasor(self.value / other.value, *errors, min(self.freedom, other.freedom))

    def magnitude(self, unit: str, method: str) -> Measured:
        """Its size, with its uncertainty."""
        return combined(abs(self.value), unit, method, scaled(self.size, abs(self.value)), self.freedom)

    def lead(self, method: str) -> Measured:
        """Its angle in degrees."""
        return combined(degrees(np.angle(self.value)), "deg", method, scaled(self.angle, degrees(1)), self.freedom)

    def real_errors(self) -> dict[str, float]:
        """The standard uncertainties of its real part."""
        return together(scaled(self.size, self.value.real), scaled(self.angle, self.value.imag))
