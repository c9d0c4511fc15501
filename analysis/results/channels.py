"""What the channels of a model give: responses to the waves, free decay, forced motion, and power."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ...plumbing import Floats
from ...plumbing.documents import NOT_IN_JSON
from ..methods.uncertainty import Measured
from ..prediction import Difference
from ..probes.traces import Window


def _value(label: str) -> Any:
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


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelResult:
    """In the SI `unit`. An RAO is for a metre of wave amplitude, and a phase is a lead in degrees over the wave at `x`.

    `differences` hold the RAO and the phase against the panel model. `damping_ratio` is for swings of `at_amplitude`.
    """

    kind: str
    axis: str | None
    unit: str | None = None
    x: float | None = None
    window: Window | None = None
    rao: Measured | None = _value("RAO")
    phase: Measured | None = _value("Phase")
    mean: Measured | None = _value("Mean")
    amplitude: Measured | None = _value("Amplitude")
    rao_per_slope: Measured | None = _value("RAO per wave slope")
    motion_rao: Measured | None = _value("RAO of the motion")
    motion_phase: Measured | None = _value("Phase of the motion")
    mean_by_momentum: Measured | None = _value("Drift force, from Kr and Kt")
    natural_period: Measured | None = _value("Natural period")
    linear_damping: Measured | None = _value("Linear damping")
    quadratic_damping: Measured | None = _value("Quadratic damping")
    damping_ratio: Measured | None = _value("Damping ratio")
    added_mass: Measured | None = _value("Added mass")
    damping: Measured | None = _value("Damping")
    at_amplitude: float | None = None
    harmonics: tuple[float, ...] | None = None
    coherence: float | None = None
    curves: ResponseCurves | None = None
    differences: Mapping[str, Difference] = field(default_factory=dict)
    _drawn: Drawn | None = field(default=None, repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class Power:
    """`unaccounted` is the share of the flume's incident power that is neither reflected, transmitted nor absorbed."""

    absorbed: Measured | None = _value("Absorbed power")
    incident_flux: Measured | None = _value("Incident energy flux")
    capture_width: Measured | None = _value("Capture width")
    capture_ratio: Measured | None = _value("Capture width / width")
    unaccounted: Measured | None = _value("Other losses")


def labels_of(part: Any) -> dict[str, str]:
    """The names of the measured values that a part of a Result, or its class, can have; and what each is called."""
    return {each.name: str(each.metadata["label"]) for each in fields(part) if "label" in each.metadata}


OF_A_CHANNEL, OF_POWER = labels_of(ChannelResult), labels_of(Power)
