"""What is known of one channel so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...plumbing import Complexes, Floats, Notice
from ..methods.uncertainty import Outcome
from ..probes.traces import Window
from ..results.channels import ResponseCurves
from .phasors import Phasor


@dataclass(frozen=True, eq=False)
class Spectral:
    """A signal's `lines`, whose squares are variances, at each `omega`; and the errors of the `main` one."""

    omega: Floats = field(repr=False)
    lines: Complexes = field(repr=False)
    main: Phasor


@dataclass(frozen=True, eq=False, kw_only=True)
class Found:
    """`values` go by their names in a ChannelResult. `ratio` is the response to the incident wave."""

    values: dict[str, Outcome] = field(default_factory=dict)
    window: Window | None = None
    ratio: Phasor | None = None
    method: str = ""
    spectral: Spectral | None = None
    harmonics: tuple[float, ...] | None = None
    coherence: float | None = None
    curves: ResponseCurves | None = None
    at_amplitude: float | None = None
    fitted: tuple[Floats, Floats] | None = None
    warnings: Sequence[Notice] = ()
