"""The tank file's probes and other channels."""

from itertools import product
from math import inf, isfinite
from numbers import Real
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_serializer, model_validator

from .toml_table import Name, NotNegative, Number, Positive, Switch, TomlTable
from .units import METRES_PER, VOLTS_PER, is_raw_unit, unit_symbol

Kind = Literal["force", "moment", "motion", "rotation", "acceleration", "pressure", "velocity", "level", "switch"]
# These keys of a probe overrule the search for faults in one run, and are no part of the set-up.
FAULT_OVERRIDE_KEYS = frozenset({"sound", "faulty"})
_WHOLE_RUN = ((-inf, inf),)


def _is_a_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)


def _is_a_span(given: Any) -> bool:
    if not _is_a_list(given) or len(given) != 2:
        return False
    return all(isinstance(time, Real) and not isinstance(time, bool) and isfinite(time) for time in given)


def _read_spans(given: Any) -> tuple[tuple[float, float], ...]:
    """Accept one span, a list of spans, or true for the whole run."""
    if isinstance(given, bool):
        return _WHOLE_RUN if given else ()
    spans = [given] if _is_a_span(given) else given
    if not _is_a_list(spans) or not all(_is_a_span(span) for span in spans):
        raise ValueError(
            f"found {given!r}. Give a start and an end in seconds, such as [20, 35], "
            "or several, such as [[20, 35], [50, 52]], or true for the whole run"
        )
    for start, end in spans:
        if start >= end:
            raise ValueError(f"{start:g} s is not before {end:g} s. Give the start first, and then the end")
    return tuple((float(start), float(end)) for start, end in spans)


def _written_spans(spans: tuple[tuple[float, float], ...]) -> bool | list[list[float]]:
    """JSON has no infinity, so the whole run is written as the user gave it."""
    return spans == _WHOLE_RUN or [list(span) for span in spans]


Spans = Annotated[tuple[tuple[float, float], ...], PlainValidator(_read_spans), PlainSerializer(_written_spans)]


class Sensor(TomlTable):
    """Anything that is recorded: where its signal is found, and what that signal stands for."""

    name: Annotated[Name, Field(min_length=1)]
    column: int | str | None = None
    unit: str | None = None
    channel: Name | None = None
    gain: Number | None = None
    offset: Number = 0.0

    @field_validator("column", mode="before")
    @classmethod
    def _counted_from_one(cls, column: Any) -> Any:
        if not (column is None or isinstance(column, str) or (type(column) is int and column >= 1)):
            raise ValueError("give a column's number, counted from 1, or its name in quotes")
        return column

    @model_validator(mode="after")
    def _gain_is_for_volts(self) -> Self:
        if self.gain == 0:
            raise ValueError("gain is zero. Give it in metres per volt")
        if self.gain is None and self.offset:
            raise ValueError("offset needs a gain. Give both, or neither")
        return self


class Probe(Sensor):
    """A wave probe, and where it stands.

    The analysis looks for no faults in the times (s) that are called `sound`, and does not use the `faulty` ones.
    """

    x: Number
    y: Number = 0.0
    reversed: Switch = False
    sound: Spans = ()
    faulty: Spans = ()

    @model_serializer(mode="wrap")
    def _without_empty_spans(self, serialise: Any) -> dict[str, Any]:
        """A probe that overrules nothing is stored without these keys."""
        return {key: value for key, value in serialise(self).items() if value or key not in FAULT_OVERRIDE_KEYS}

    @model_validator(mode="after")
    def _is_not_both_sound_and_faulty(self) -> Self:
        """`sound = true` may go with faulty times, and then stands for the rest of the run."""
        for sound, faulty in product(self.sound, self.faulty):
            overlap = max(sound[0], faulty[0]) < min(sound[1], faulty[1])
            if overlap and (self.sound != _WHOLE_RUN or self.faulty == _WHOLE_RUN):
                raise ValueError("sound and faulty overlap. Give each time under only one of them")
        return self

    @field_validator("unit")
    @classmethod
    def _length_or_signal(cls, unit: str | None) -> str | None:
        if unit is None:
            return None
        symbol = unit_symbol(unit) or unit
        if symbol not in METRES_PER and not is_raw_unit(symbol):
            usual = ", ".join([*METRES_PER, *VOLTS_PER, "mA", "counts"])
            raise ValueError(f"{unit!r} is not a valid unit for a probe. Use one of {usual}")
        return symbol

    @property
    def sign(self) -> int:
        """-1 if it is `reversed`."""
        return -1 if self.reversed else 1


class Instrument(Sensor):
    """A [[channel]]. With a `kind` it is analysed. Its signal is `delay` seconds late, and stands for the place `x`.

    `points` are pairs of readings and true values, in place of a gain. A channel with a `sum` of others, each times
    its factor, is not recorded. Nor is one of a body that a camera has `tracked`; `point` is the place on that body
    whose motion is wanted, in the body's own axes. With `flat_tops`, flat peaks are its true shape, and no fault.
    """

    kind: Kind | None = None
    axis: Literal["x", "y", "z"] | None = None
    x: Number | None = None
    above_bed: NotNegative | None = None
    delay: Number | None = None
    reversed: Switch = False
    flat_tops: Switch = False
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)] | None = None
    sum: dict[str, Number] | None = None
    tracked: Name | None = None
    point: tuple[Number, Number, Number] | None = None

    def __hash__(self) -> int:
        return hash(self.name)

    @field_validator("kind", "axis", mode="before")
    @classmethod
    def _in_any_case(cls, word: Any) -> Any:
        return word.strip().lower() if isinstance(word, str) else word

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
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
        own = [key for key in ("column", "channel", "gain", "points", "tracked", "delay") if getattr(self, key)]
        if self.sum and own:
            raise ValueError(
                f"a sum is not recorded, so it has no {own[0]}. Give that for the channels that it adds up"
            )
        return self


class PowerTakeOff(TomlTable):
    """The [power] table: the channels whose product is the absorbed power. A pressure acts on an `area` (m²)."""

    force: Name
    motion: Name
    area: Positive | None = None


class ProfilerSettings(TomlTable):
    """The [profiler] table. The head is `above_bed`; `ranges` (m from it) bound the cells that are used.

    The wavenumbers are held against each other in stretches of `window` seconds.
    """

    above_bed: NotNegative
    ranges: tuple[NotNegative, Positive] | None = None
    window: Annotated[float, Field(strict=True, ge=10)] = 300.0


class CatchTank(TomlTable):
    """The [overtopping] table. The channel `level` is a level in a tank of this `area` (m²), or its weight.

    The `chute` is this wide (m). While the channel `pump` is on, the tank loses `pump_rate` (m³/s).
    """

    level: Name
    chute: Positive
    area: Positive | None = None
    pump: Name | None = None
    pump_rate: Positive | None = None
