"""The incident wave as each kind of run hands it on, for the responses of a model to be held against."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ...plumbing import Complexes, Floats
from ..methods.both_sides import Wave
from ..methods.uncertainty import Trials
from ..probes.traces import Trace, Window


@dataclass(frozen=True, eq=False, kw_only=True)
class Incident:
    """`at` gives the wave at any x, as if the bed were level from the `probes` on, under each of the `trials`.

    The elevation is the real part of its lines times exp(i w (t - `start`)), each at its `frequency` (Hz).
    `window_at` says when a response at x can be measured.
    """

    probes: tuple[Trace, ...]
    frequency: Floats = field(repr=False)
    at: Callable[[float], Wave]
    trials: Trials
    start: float
    window_at: Callable[[float], Window]


@dataclass(frozen=True, eq=False, kw_only=True)
class Steady(Incident):
    """One line. `from_behind` is the beach's echo at the structure's centre, where it could be separated.

    `echo_in` bounds that echo at the centre within a window, as a share of the incident wave.
    """

    from_behind: Complexes | None
    echo_in: Callable[[Window], float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Random(Incident):
    """Lines of a transform of `size` samples, scaled so that their squares are variances, and made with this `taper`.

    Of a sea that repeats, only lines `spacing` (Hz) apart have any waves.
    """

    size: int
    scale: float
    taper: Floats = field(repr=False)
    spacing: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Transient(Incident):
    """One burst: the first lines of a transform of `size` samples, divided by that size."""

    size: int
