"""What the method for each kind of run is given, and what it hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ...plumbing.arrays import Floats
from ...plumbing.notice import Notice
from ...tank import Tank
from ...tank.setup.model import Settings
from ..methods.periodogram import Periodogram, fundamental_frequency
from ..methods.spectra import quantile_frequencies
from ..methods.uncertainty import Measured, Outcome, Unmeasured
from ..probes.statistics import ProbeResult
from ..probes.traces import Trace, comparable
from ..regular.bound import HarmonicSplit
from .burst import Burst
from .directional import Directional
from .sea import Sea

HEADLINE = ("period", "celerity", "wavelength", "incident_height", "kr", "kt")
# Theory for a spectrum is the mean over this many periods.
TYPICAL_PERIODS = 12


@dataclass(frozen=True, eq=False)
class Run:
    """The working probes by rising x, with what the first look at them found.

    `baseline` says that the set-up has downstream probes, working or not. Waves that are not `along_x` cannot be
    separated from their reflection. The paddle is known to have run at full height `until` then. Wave groups have
    `components`, the frequencies (Hz) of their steady waves.
    """

    traces: list[Trace]
    periodograms: dict[str, Periodogram]
    peak: float
    tank: Tank
    settings: Settings
    baseline: bool
    along_x: bool = True
    until: float = np.inf
    components: tuple[float, ...] = ()

    @property
    def spectra(self) -> list[Periodogram]:
        """The periodograms of the comparable probes."""
        return [self.periodograms[trace.name] for trace in comparable(self.traces)]

    @cached_property
    def fundamental(self) -> float:
        """The peak, or the frequency that it is a harmonic of."""
        return fundamental_frequency(self.spectra, self.peak, (self.settings.band or [0])[0])


@dataclass(frozen=True, eq=False)
class Findings:
    """Values by their names in the Result. `depth` is where celerity and wavelength were measured.

    `kd` is each probe's height over the incident height, where its window holds all that the obstacle does.
    `periods` each stand for an equal share of the incident variance, where there is more than one.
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
