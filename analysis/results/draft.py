"""A result in the making: what the method for one kind of run hands back, before it is judged and compared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...plumbing import Floats, Notice
from ...tank import Tank
from ..methods.spectra import quantile_frequencies
from ..methods.uncertainty import Measured, Outcome, Unmeasured
from ..probes.statistics import ProbeResult
from .burst import Burst
from .directional import Directional
from .harmonics import HarmonicSplit
from .incident import Incident
from .sea import Sea

HEADLINE = ("period", "celerity", "wavelength", "incident_height", "kr", "kt")
# Theory for a spectrum is the mean over this many periods.
TYPICAL_PERIODS = 12


@dataclass(frozen=True, eq=False)
class Draft:
    """Values by their names in the Result. `depth` is where celerity and wavelength were measured.

    `kd` is each probe's height over the incident height, where its window holds all that the obstacle does.
    `periods` each stand for an equal share of the incident variance, where there is more than one. `incident` is
    called only if there are channels; it gives a wave for each burst, and nothing if the wave is not known.
    """

    kind: str | None
    values: dict[str, Outcome]
    probes: dict[str, ProbeResult]
    depth: float
    warnings: Sequence[Notice] = ()
    kd: dict[str, Measured] = field(default_factory=dict)
    periods: tuple[float, ...] = ()
    harmonic_split: Mapping[str, Mapping[str, HarmonicSplit]] = field(default_factory=dict)
    sea: Sea | None = None
    directional: Directional | None = None
    bursts: tuple[Burst, ...] = ()
    burst_scatter: Mapping[str, float] = field(default_factory=dict)
    incident: Callable[[], Sequence[Incident]] = tuple

    @classmethod
    def nothing(
        cls,
        why: Unmeasured,
        tank: Tank,
        kind: str | None = None,
        probes: dict[str, ProbeResult] | None = None,
        warnings: Sequence[Notice] = (),
    ) -> Self:
        """No value at all, for one reason."""
        return cls(kind, dict.fromkeys(HEADLINE, why), probes or {}, tank.depth, warnings)


def typical_periods(frequency: Floats, variance: Floats) -> tuple[float, ...]:
    """Periods that each stand for an equal share of the variance."""
    shares = (np.arange(TYPICAL_PERIODS) + 0.5) / TYPICAL_PERIODS
    return tuple((1 / quantile_frequencies(frequency[frequency > 0], variance[frequency > 0], shares)).tolist())
