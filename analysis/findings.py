"""What the method for each kind of run is given, and what it hands back."""

from dataclasses import dataclass, field

from ..tank import Tank
from ..tank.model import Settings
from .probes import ProbeResult
from .survey import Periodogram
from .traces import Trace
from .uncertainty import Measured, Outcome


@dataclass(frozen=True, eq=False)
class Run:
    """The working probes by rising x, with what the first look at them found.

    `baseline` says that the set-up has downstream probes, working or not.
    """

    traces: list[Trace]
    periodograms: dict[str, Periodogram]
    peak: float
    tank: Tank
    settings: Settings
    baseline: bool


@dataclass(frozen=True, eq=False)
class Findings:
    """Values by their names in the Result. `depth` is where celerity and wavelength were measured.

    `kd` is each probe's height over the incident height, where its window holds all that the obstacle does.
    """

    kind: str | None
    values: dict[str, Outcome]
    probes: dict[str, ProbeResult]
    depth: float
    kd: dict[str, Measured] = field(default_factory=dict)
