"""What a kind of run hands to the model of the flume. The kind chooses the windows, and never the algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from ...tank import Tank
from ..probes.traces import Trace, Window
from ..probes.wave_run import WaveRun
from ..results.findings import Findings
from ..signal.uncertainty import Outcome, Unmeasured
from .field import WaveField
from .fourier import FourierAmplitudes
from .priors import Prior


@dataclass(frozen=True)
class BeachEcho:
    """The shares of the upstream and of the downstream window that the beach's reflection may be in.

    If it is `steady`, it fills both windows, and the four waves at the structure belong together.
    """

    upstream_share: float = 1.0
    downstream_share: float = 1.0
    steady: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation(ABC):
    """The Fourier amplitudes of one steady train, one sea or one burst, at every working probe.

    `arrays` are the probes of each group that are separated together. A wave's height is `height_per_rms` times its
    root mean square, if it has such a height. `cut_off` has the values that the windows cannot give, with the reasons.
    """

    run: WaveRun = field(repr=False)
    amplitudes: FourierAmplitudes
    arrays: Mapping[str, Sequence[Trace]]
    prior: Prior
    height_per_rms: float | None
    beach: BeachEcho = BeachEcho()
    cut_off: Mapping[str, Unmeasured] = field(default_factory=dict)

    def prior_at(self, sensors: Sequence[Trace]) -> Prior:
        """Return what is known beforehand of the waves at these sensors."""
        return self.prior

    def near_peak(self, period: float) -> FourierAmplitudes:
        """Return the amplitudes from which the wavelength at this period (s) is found."""
        return self.amplitudes

    def other_views(self, sensors: Sequence[Trace]) -> "Sequence[Observation]":
        """Return the same waves at other times, at which these probes may show their wavelength better."""
        return ()

    def at_each_probe(self) -> FourierAmplitudes:
        """Return the amplitudes from which Kd is found, at the probes whose windows allow that."""
        return self.amplitudes

    def before_any_reflection(self) -> bool:
        """Return whether the upstream window is known to close before anything comes back."""
        return False

    def window_of(self, sensors: Sequence[Trace]) -> Window:
        """Return a time that holds the wanted waves at all these sensors."""
        return self.window_at(sensors[0].x)

    def with_structure(self, tank: Tank) -> Self:
        """Return undisturbed waves with the times of the echoes that the structure in this `tank` would make."""
        return self

    def re_reflection_at(self, x: float) -> float:
        """Return the most that the wavemaker may send back to a model at x (m) in its window, over the incident wave.

        It is zero where the window closes before that, or where the fit of the response allows for it.
        """
        return 0.0

    @abstractmethod
    def period(self, upstream: WaveField | None, /) -> Outcome:
        """Return the period, given the waves upstream of the structure."""

    @abstractmethod
    def window_at(self, x: float) -> Window:
        """Return when the response of a model at x (m) can be measured."""


@dataclass(frozen=True, eq=False)
class FittedFlume:
    """An observation, the wave fields `upstream` and `downstream` of the structure, and the `findings` from them.

    Waves that do not travel `along_x` cannot be separated from their reflection.
    """

    observation: Observation
    upstream: WaveField | None
    downstream: WaveField | None
    along_x: bool = True
    findings: Findings = field(default_factory=Findings)

    @property
    def fields(self) -> list[WaveField]:
        """The wave fields of the sides that have probes."""
        return [side for side in (self.upstream, self.downstream) if side]

    @property
    def has_incident_wave(self) -> bool:
        """Whether the upstream probes give the incident wave apart from its reflection."""
        upstream = self.upstream
        if not (upstream and self.along_x) or upstream.design.submerged:
            return False
        observation = self.observation
        is_alone = observation.run.undisturbed or observation.before_any_reflection()
        return upstream.separated or bool(upstream.prior.paths) or is_alone

    def field_at(self, sensors: Sequence[Trace]) -> WaveField | None:
        """Return the field of the stretch that these sensors stand in."""
        names = {sensor.name for sensor in sensors}
        return next((side for side in self.fields if side.sensors[0].name in names), None)

    def with_findings(self, findings: Findings) -> "FittedFlume":
        """Return the same flume with what was measured of it."""
        return replace(self, findings=findings)


class WaveTest(ABC):
    """A run as one kind of waves sees it: its windows, its `observations`, and the names of its results."""

    observations: Sequence[Observation]

    @abstractmethod
    def describe(self, flumes: Sequence[FittedFlume]) -> Findings:
        """Return the run's values, given those of each observation, with all that only this kind of run has."""
