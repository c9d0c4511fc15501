"""What is known of one channel so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...plumbing import Floats, Notice
from ..probes.traces import Window
from ..results.channels import ResponseCurves
from ..signal.uncertainty import Outcome, Uncertain


@dataclass(frozen=True, eq=False, kw_only=True)
class Found:
    """`values` go by their names in a ChannelResult.

    `components` are the channel's Fourier amplitudes, at the angular frequencies `omega`. `fitted` has the times and
    the values of what was fitted to its signal.
    """

    values: dict[str, Outcome] = field(default_factory=dict)
    window: Window | None = None
    omega: Floats | None = None
    components: Uncertain | None = None
    harmonics: tuple[float, ...] | None = None
    coherence: float | None = None
    curves: ResponseCurves | None = None
    at_amplitude: float | None = None
    fitted: tuple[Floats, Floats] | None = None
    warnings: Sequence[Notice] = ()
