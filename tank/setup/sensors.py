"""The tables of the tank file that describe wave probes and other sensors."""

from itertools import product
from math import inf, isfinite
from numbers import Real
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_serializer, model_validator

from .toml_table import Name, NotNegative, Number, Positive, Switch, TomlTable, in_lower_case
from .units import METRES_PER, VOLTS_PER, is_raw_unit, unit_symbol

ChannelKind = Literal[
    "force", "moment", "motion", "rotation", "acceleration", "pressure", "velocity", "level", "runup", "switch"
]
# These keys of a probe overrule the search for faults in one run. They are not part of the set-up.
FAULT_OVERRIDE_KEYS = frozenset({"sound", "faulty"})
# These are the names of the channels that the pressures on a wall add up to.
WALL_FORCE = "wall_force"
WALL_MOMENT = "wall_moment"
_WHOLE_RUN = ((-inf, inf),)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_time_span(value: Any) -> bool:
    if not _is_list(value) or len(value) != 2:
        return False
    return all(isinstance(time, Real) and not isinstance(time, bool) and isfinite(time) for time in value)


def _parse_time_spans(value: Any) -> tuple[tuple[float, float], ...]:
    """Accept one span, a list of spans, or true for the whole run."""
    if isinstance(value, bool):
        return _WHOLE_RUN if value else ()
    spans = [value] if _is_time_span(value) else value
    if not _is_list(spans) or not all(_is_time_span(span) for span in spans):
        raise ValueError(
            f"found {value!r}. Give a start and an end in seconds, such as [20, 35], "
            "or several, such as [[20, 35], [50, 52]], or true for the whole run"
        )
    for start, end in spans:
        if start >= end:
            raise ValueError(f"{start:g} s is not before {end:g} s. Give the start first, and then the end")
    return tuple((float(start), float(end)) for start, end in spans)


def _serialise_time_spans(spans: tuple[tuple[float, float], ...]) -> bool | list[list[float]]:
    """Write the whole run as true, because JSON has no infinity."""
    if spans == _WHOLE_RUN:
        return True
    return [list(span) for span in spans]


TimeSpans = Annotated[
    tuple[tuple[float, float], ...], PlainValidator(_parse_time_spans), PlainSerializer(_serialise_time_spans)
]


class Sensor(TomlTable):
    """The keys that probes and other channels share.

    The signal is in the file's `column`, or on the device's input `channel`. Its value is gain × signal + offset.
    """

    name: Annotated[Name, Field(min_length=1)]
    column: int | str | None = None
    unit: str | None = None
    channel: Name | None = None
    gain: Number | None = None
    offset: Number = 0.0

    @field_validator("column", mode="before")
    @classmethod
    def _check_column(cls, column: Any) -> Any:
        is_number = type(column) is int and column >= 1
        if not (column is None or isinstance(column, str) or is_number):
            raise ValueError("give a column's number, counted from 1, or its name in quotes")
        return column

    @model_validator(mode="after")
    def _check_gain(self) -> Self:
        if self.gain == 0:
            raise ValueError("gain is zero. Give it in metres per volt")
        if self.gain is None and self.offset:
            raise ValueError("offset needs a gain. Give both, or neither")
        return self


class Probe(Sensor):
    """A [[probe]] table, which describes a wave probe at the position `x`, `y` (m).

    The analysis looks for no faults in the times (s) that are called `sound`, and does not use the `faulty` times.
    """

    x: Number
    y: Number = 0.0
    reversed: Switch = False
    sound: TimeSpans = ()
    faulty: TimeSpans = ()

    @property
    def sign(self) -> int:
        """The factor for the signal, which is -1 if the probe is `reversed` and 1 otherwise."""
        return -1 if self.reversed else 1

    @model_serializer(mode="wrap")
    def _omit_empty_spans(self, serialise: Any) -> dict[str, Any]:
        """Store a probe that overrules nothing without the keys `sound` and `faulty`."""
        return {key: value for key, value in serialise(self).items() if value or key not in FAULT_OVERRIDE_KEYS}

    @model_validator(mode="after")
    def _check_spans_do_not_overlap(self) -> Self:
        if self.sound == _WHOLE_RUN and self.faulty != _WHOLE_RUN:
            return self  # Here `sound = true` stands for the rest of the run.
        for (sound_start, sound_end), (faulty_start, faulty_end) in product(self.sound, self.faulty):
            if max(sound_start, faulty_start) < min(sound_end, faulty_end):
                raise ValueError("sound and faulty overlap. Give each time under only one of them")
        return self

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> str | None:
        if unit is None:
            return None
        symbol = unit_symbol(unit) or unit
        if symbol not in METRES_PER and not is_raw_unit(symbol):
            usual_units = ", ".join([*METRES_PER, *VOLTS_PER, "mA", "counts"])
            raise ValueError(f"{unit!r} is not a valid unit for a probe. Use one of {usual_units}")
        return symbol


class Instrument(Sensor):
    """A [[channel]] table, which describes any sensor that is not a wave probe.

    Attributes
    ----------
    kind : str or None
        What the channel measures. Only a channel with a kind is analysed.
    axis : {"x", "y", "z"} or None
        The direction of a force or a motion, or the axis of a moment or a rotation.
    x, above_bed : float or None
        The position that the signal stands for (m).
    rate : float or None
        The rate (Hz) at which the device records this channel, if that is faster than the probes' rate.
    angle : float or None
        The angle (degrees) of a run-up wire above the horizontal.
    delay : float or None
        How late the signal is (s).
    flat_tops : bool
        Whether flat peaks are the true shape of the signal, and not a fault.
    points : tuple of (float, float) or None
        Pairs of a reading and its true value. They take the place of a gain.
    sum : dict or None
        The names and factors of other channels. Such a channel is their weighted sum, and is not recorded.
    tracked : str or None
        The name of a body that a camera has tracked. Such a channel is not recorded either.
    point : tuple of float or None
        The point on the tracked body whose motion is wanted, in the body's own axes (m).
    """

    kind: ChannelKind | None = None
    axis: Literal["x", "y", "z"] | None = None
    x: Number | None = None
    above_bed: NotNegative | None = None
    rate: Positive | None = None
    angle: Annotated[float, Field(strict=True, gt=0, le=90)] | None = None
    delay: Number | None = None
    reversed: Switch = False
    flat_tops: Switch = False
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    sum: dict[str, Number] | None = None
    tracked: Name | None = None
    point: tuple[Number, Number, Number] | None = None

    @property
    def sign(self) -> int:
        """The factor for the signal, which is -1 if the channel is `reversed` and 1 otherwise."""
        return -1 if self.reversed else 1

    def __hash__(self) -> int:
        # The default would fail on `sum`, which is a dict. Names are unique within a tank.
        return hash(self.name)

    @field_validator("kind", "axis", mode="before")
    @classmethod
    def _accept_any_case(cls, keyword: Any) -> Any:
        return in_lower_case(keyword)

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.points and (self.gain or len({volts for volts, _ in self.points}) < 2):
            raise ValueError(
                "points take the place of gain, and need two different voltages. Give [[volts, value], ...]"
            )
        if self.sum is not None and not (self.sum and self.kind):
            raise ValueError("a sum needs a kind, and at least one channel with its factor: sum = { A = 0.5, B = 0.5 }")
        if self.tracked and not (self.kind in ("motion", "rotation") and self.axis):
            raise ValueError('a tracked channel needs kind = "motion" or "rotation", and its axis')
        if self.point and not self.tracked:
            raise ValueError('point is for a body that a camera has tracked. Name that body, as in tracked = "Hull"')
        if self.tracked and self.rate:
            raise ValueError("a tracked channel has the rate of its camera. Remove `rate`")
        if self.angle and self.kind != "runup":
            raise ValueError('angle is the slope of a run-up wire. Add kind = "runup", or remove it')
        for key in ("column", "channel", "gain", "points", "tracked", "delay", "rate"):
            if self.sum and getattr(self, key):
                raise ValueError(
                    f"a sum is not recorded, so it has no {key}. Give that for the channels that it adds up"
                )
        return self


class PowerTakeOff(TomlTable):
    """The [power] table, which names the two channels that give the absorbed power.

    If `force` is a pressure, it acts on this `area` (m²).
    """

    force: Name
    motion: Name
    area: Positive | None = None


class LoadSettings(TomlTable):
    """The [loads] table.

    `pressures` names the channels of the pressure sensors in a wall. `fatigue_slope` is the slope m of the S-N curve.
    """

    pressures: tuple[Name, ...] = ()
    fatigue_slope: Positive = 3.0

    @field_validator("pressures")
    @classmethod
    def _check_count(cls, pressures: tuple[str, ...]) -> tuple[str, ...]:
        if len(pressures) == 1:
            raise ValueError("one sensor gives no profile of the pressure. List two or more, or remove this key")
        return pressures


class ProfilerSettings(TomlTable):
    """The [profiler] table, which describes an acoustic Doppler current profiler.

    Its head is `above_bed` (m). Only the cells within `ranges` (m from the head) are used. The estimates of the
    wavenumber are compared with each other in intervals of `window` seconds.
    """

    above_bed: NotNegative
    ranges: tuple[NotNegative, Positive] | None = None
    window: Annotated[float, Field(strict=True, ge=10)] = 300.0


class CatchTank(TomlTable):
    """The [overtopping] table, which describes the tank that collects the overtopping water.

    The channel `level` is either the level in a tank of this `area` (m²), or the tank's weight. `chute` is the width
    (m) of the chute. While the channel `pump` is on, the tank loses water at `pump_rate` (m³/s).
    """

    level: Name
    chute: Positive
    area: Positive | None = None
    pump: Name | None = None
    pump_rate: Positive | None = None
