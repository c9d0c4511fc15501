"""What the channels of a model give: responses to the waves, free decay, forced motion, and power."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ...plumbing import Floats
from ...plumbing.documents import NOT_IN_JSON
from ..methods.uncertainty import Measured
from ..prediction import Difference
from ..probes.traces import Window


def labelled(label: str) -> Any:
    """A field for a measured value, which tables then find by itself."""
    return field(default=None, metadata={"label": label})


@dataclass(frozen=True, eq=False)
class ResponseCurves:
    """Against `frequency` (Hz). The RAO and the phase are NaN where the coherence is low; a burst has no coherence."""

    frequency: Floats = field(repr=False)
    rao: Floats = field(repr=False)
    rao_u95: Floats = field(repr=False)
    phase: Floats = field(repr=False)
    coherence: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class Drawn:
    """A channel's `values` through the run, NaN where lost; and what was `fitted` to them, at `fitted_time`."""

    time: Floats = field(repr=False)
    values: Floats = field(repr=False)
    fitted_time: Floats | None = field(default=None, repr=False)
    fitted: Floats | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Cut:
    """A sensor's own spectrum with its noise `floor`, and the surface's, of which only the `band` (Hz) is used."""

    unit: str
    frequency: Floats = field(repr=False)
    measured: Floats = field(repr=False)
    floor: float
    surface: Floats = field(repr=False)
    band: tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelResult:
    """In the SI `unit`. An RAO is for a metre of wave amplitude, and a phase is a lead in degrees over the wave at `x`.

    `differences` hold the RAO and the phase against theory. `damping_ratio` is for swings of `at_amplitude`.
    A pressure gives the surface within the `band` (Hz). Of a velocity, samples were `dropped` as poor, or as `spikes`.
    """

    kind: str
    axis: str | None
    unit: str | None = None
    x: float | None = None
    window: Window | None = None
    rao: Measured | None = labelled("RAO")
    phase: Measured | None = labelled("Phase")
    mean: Measured | None = labelled("Mean")
    amplitude: Measured | None = labelled("Amplitude")
    rao_per_slope: Measured | None = labelled("RAO per wave slope")
    motion_rao: Measured | None = labelled("RAO of the motion")
    motion_phase: Measured | None = labelled("Phase of the motion")
    mean_by_momentum: Measured | None = labelled("Drift force, from Kr and Kt")
    natural_period: Measured | None = labelled("Natural period")
    linear_damping: Measured | None = labelled("Linear damping")
    quadratic_damping: Measured | None = labelled("Quadratic damping")
    damping_ratio: Measured | None = labelled("Damping ratio")
    added_mass: Measured | None = labelled("Added mass")
    damping: Measured | None = labelled("Damping")
    depth: Measured | None = labelled("Depth")
    hm0: Measured | None = labelled("Hm0")
    tp: Measured | None = labelled("Peak period")
    current: Measured | None = labelled("Mean velocity")
    orbital_velocity: Measured | None = labelled("Orbital velocity")
    band: tuple[float, float] | None = None
    dropped: int | None = None
    spikes: int | None = None
    at_amplitude: float | None = None
    harmonics: tuple[float, ...] | None = None
    coherence: float | None = None
    curves: ResponseCurves | None = None
    differences: Mapping[str, Difference] = field(default_factory=dict)
    _cut: Cut | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
    _drawn: Drawn | None = field(default=None, repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class Power:
    """`unaccounted` is the share of the flume's incident power that is neither reflected, transmitted nor absorbed."""

    absorbed: Measured | None = labelled("Absorbed power")
    incident_flux: Measured | None = labelled("Incident energy flux")
    capture_width: Measured | None = labelled("Capture width")
    capture_ratio: Measured | None = labelled("Capture width / width")
    unaccounted: Measured | None = labelled("Other losses")


def labels_of(part: Any) -> dict[str, str]:
    """The names of the measured values that a part of a Result, or its class, can have; and what each is called."""
    return {each.name: str(each.metadata["label"]) for each in fields(part) if "label" in each.metadata}


OF_A_CHANNEL, OF_POWER = labels_of(ChannelResult), labels_of(Power)
