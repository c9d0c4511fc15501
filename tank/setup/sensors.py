"""The tables of the tank file that describe wave probes and other sensors."""

from itertools import product
from math import inf, isfinite
from numbers import Real
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_serializer, model_validator

from .toml_table import Name, NotNegative, Number, Positive, Switch, TomlTable, in_lower_case, setting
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
    """The keys that probes and other channels share. A probe has its own words for some of them."""

    name: Annotated[Name, Field(min_length=1)] = setting(
        "the name, which is matched to a column of the record", more="Case, spaces and a unit in brackets are ignored."
    )
    column: int | str | None = setting(
        "the name or the number of its column in another program's file",
        default=None,
        unset="its name",
        more="Columns are counted from 1, including the time column.",
    )
    unit: str | None = setting(
        "the unit of its values, such as N, kPa or deg",
        default=None,
        unset="that in the file's header",
        more="Others are `kN`, `Nm`, `mm`, `rad/s`, `m/s2` and `g`. Results are in SI units.",
    )
    channel: Name | None = setting(
        "the device's input, such as Dev1/ai0 (NI), ai0 (DATAQ) or a field's number (serial)",
        default=None,
        more="See [hardware](../tasks/hardware.md). A column with this name matches too.",
    )
    gain: Number | None = setting(
        "the factor of a raw signal: value = gain × signal + offset",
        default=None,
        unit="unit/V",
        more="It is per volt for any voltage, and otherwise per unit of the column, such as `mV/V`, `mA` or "
        "`counts`. It is not used for a column that already holds the channel's quantity.",
    )
    offset: Number = setting("the value at a signal of zero, in the channel's unit", default=0.0)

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
    """A [[probe]] table, which describes a wave probe."""

    unit: str | None = setting(
        "the unit of its column, if the file gives none or a wrong one",
        default=None,
        more="It is `m`, `cm`, `mm`, `in`, `ft`, `V`, `mV`, or another raw unit such as `mA` or `counts`. If "
        "neither this key nor the file's header gives a unit, wavetank asks for it.",
    )
    gain: Number | None = setting(
        "the factor of a raw signal: level = gain × signal + offset",
        default=None,
        unit="m/V",
        more="It is per volt for any voltage, and otherwise per unit of the column, such as m/mA. Without a gain "
        "or a [calibration](../tasks/calibration.md), a signal in volts gives times but no heights.",
    )
    offset: Number = setting("the level at a signal of zero", default=0.0, unit="m")
    x: Number = setting("the distance from the wavemaker", unit="m")
    y: Number = setting(
        "the position across a basin",
        default=0.0,
        unit="m",
        more="Probes with different `y` also give [wave directions](../methods/directions.md).",
    )
    reversed: Switch = setting(
        "whether the signal falls when the water rises", default=False, more="A calibration detects this by itself."
    )
    sound: TimeSpans = setting(
        "the times at which no fault is looked for",
        default=(),
        unit="s",
        more="They are written like those of `faulty`. `true` also keeps the probe from being left out. See [probe "
        "faults](../methods/faults.md).",
    )
    faulty: TimeSpans = setting(
        "the times at which the probe is not used",
        default=(),
        unit="s",
        more="Write `[20, 35]`, or several as `[[20, 35], [50, 52]]`, or `true` for the whole run.",
    )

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
    """A [[channel]] table, which describes any sensor that is not a wave probe."""

    kind: ChannelKind | None = setting(
        "what it measures, which it needs in order to be analysed",
        default=None,
        more="A `switch` has no [response](../methods/responses.md#channels).",
    )
    axis: Literal["x", "y", "z"] | None = setting(
        "the direction of a force or a motion, or the axis of a moment or a rotation",
        default=None,
        more="A force or a motion along `x` or `z`, or a moment or a rotation about `y`, is compared with theory.",
    )
    x: Number | None = setting(
        "the place whose incident wave the phase refers to", default=None, unit="m", unset="the structure's x"
    )
    above_bed: NotNegative | None = setting(
        "the height of the sensor above the bed",
        default=None,
        unit="m",
        more="If the tank file has probes or a `[body]`, only a pressure or a velocity with this key is taken to "
        "be [below the waves](../methods/below.md). A pressure on a wall is a [load](../methods/loads.md), so "
        "one that stands in front of a wall needs its `x`.",
    )
    rate: Positive | None = setting(
        "the rate at which the device records it, if that must be faster than the probes",
        default=None,
        unit="Hz",
        more="Use it for an impact. All channels with a `rate` must have the same one, and it must be a whole "
        "multiple of the rate under `[record]`. Other programs' files need no `rate`.",
    )
    angle: Annotated[float, Field(strict=True, gt=0, le=90)] | None = setting(
        "the angle of a run-up wire above the horizontal",
        default=None,
        unit="°",
        more="The length along the wire times the sine of this angle is the "
        "[run-up](../methods/structures.md#run-up). Without it, the channel reads a height.",
    )
    delay: Number | None = setting(
        "how late the signal is",
        default=None,
        unit="s",
        more="An amplifier's filter is one cause. It is negative if the signal is early.",
    )
    reversed: Switch = setting("whether the signal has the wrong sign", default=False)
    flat_tops: Switch = setting(
        "whether flat peaks are the signal's true shape, and not saturation",
        default=False,
        more="Friction gives such peaks.",
    )
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = setting(
        "readings with their true values, in place of a gain",
        default=None,
        more="Write them as `[[signal, value], ...]`. The scatter of the fitted line goes into the uncertainty.",
    )
    sum: dict[str, Number] | None = setting(
        "the channels that it adds up, each with its factor",
        default=None,
        more="They must stand above it in the file. Write `{ A = 0.5, B = 0.5 }`. Such a channel is not recorded.",
    )
    tracked: Name | None = setting(
        "the name of a body that a camera has tracked",
        default=None,
        more="Such a channel is not recorded. See [motion capture](../methods/responses.md#motion-capture).",
    )
    point: tuple[Number, Number, Number] | None = setting(
        "x, y and z of the point on that body, in the body's own axes", default=None, unit="m"
    )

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
    """The [power] table, which names the two channels that give the absorbed power."""

    force: Name = setting("the name of the channel with the force, the moment or the pressure")
    motion: Name = setting(
        "the name of the channel with the motion", more="It may also be a rotation, a flow or a level."
    )
    area: Positive | None = setting("the area on which the pressure acts", default=None, unit="m²")


class LoadSettings(TomlTable):
    """The [loads] table, for the loads on a wall and for fatigue."""

    pressures: tuple[Name, ...] = setting(
        "the names of two or more pressure sensors in a wall",
        default=(),
        more='Each is a `[[channel]]` with `kind = "pressure"` and its own height `above_bed`, which is measured '
        "from the bed at [the wall](../methods/structures.md#loads-on-a-wall). They make the channels "
        "`wall_force` (N/m) and `wall_moment` (N m/m).",
    )
    fatigue_slope: Positive = setting(
        "the slope m of the S-N curve", default=3.0, more="It is used for each channel's `equivalent_range`."
    )

    @field_validator("pressures")
    @classmethod
    def _check_count(cls, pressures: tuple[str, ...]) -> tuple[str, ...]:
        if len(pressures) == 1:
            raise ValueError("one sensor gives no profile of the pressure. List two or more, or remove this key")
        return pressures


class ProfilerSettings(TomlTable):
    """The [profiler] table, which describes an acoustic Doppler current profiler."""

    above_bed: NotNegative = setting("the height of its head above the bed", unit="m")
    ranges: tuple[NotNegative, Positive] | None = setting(
        "the distances from the head of the nearest and the furthest cell to use", default=None, unit="m"
    )
    window: Annotated[float, Field(strict=True, ge=10)] = setting(
        "the length of the intervals in which its estimates of the wavenumber are compared", default=300.0, unit="s"
    )


class CatchTank(TomlTable):
    """The [overtopping] table, which describes the tank that collects the overtopping water."""

    level: Name = setting(
        "the name of the channel with the catch tank's level, weight or volume", more="A weight is in `N` or `kg`."
    )
    chute: Positive = setting("the width over which water is collected", unit="m")
    area: Positive | None = setting("the area of the catch tank, if the channel is a level", default=None, unit="m²")
    pump: Name | None = setting("the name of the channel that shows when the pump runs", default=None)
    pump_rate: Positive | None = setting(
        "the rate of the pump", default=None, unit="m³/s", unset="found from the fall of the level"
    )
