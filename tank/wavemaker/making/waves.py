"""The waves that are asked for."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from ....plumbing import InputError, listed
from ....plumbing.toml_faults import cause_of, unknown_key
from ....theory import to_model_scale
from ...setup.table import Count, NotNegative, Number, Positive, Table

_ANY = "waves period height ramp delay rate scale"
OWN_OPTIONS = {
    "regular": "duration direction",
    "bichromatic": "duration direction second_period second_height",
    "burst": "strokes count every",
    "focused": "direction gamma spectrum shortest longest focus",
    "irregular": "duration direction gamma spectrum shortest longest method seed repeat_period spreading summation",
}
LENGTHS = ("height", "second_height")
TIMES = ("period", "second_period", "duration", "every", "shortest", "longest", "repeat_period")


class Waves(Table):
    """The options of `generate`. `spectrum` is a name, or rows of frequency (Hz) and density (m²/Hz).

    `ramp` is in periods.
    """

    waves: Literal["regular", "irregular", "burst", "bichromatic", "focused"] = "regular"
    period: Positive | None = None
    height: Positive | None = None
    duration: Positive | None = None
    ramp: NotNegative | None = None
    delay: NotNegative = 5.0
    rate: Positive = 100.0
    scale: Annotated[Number, Field(ge=1)] = 1.0
    second_period: Positive | None = None
    second_height: Positive | None = None
    strokes: Count = 3
    count: Count = 1
    every: Positive | None = None
    focus: Positive | None = None
    spectrum: Literal["jonswap", "pierson-moskowitz"] | tuple[tuple[NotNegative, NotNegative], ...] = "jonswap"
    gamma: Annotated[Number, Field(ge=1, le=20)] = 3.3
    shortest: Positive | None = None
    longest: Positive | None = None
    method: Literal["phase", "complex", "noise"] = "phase"
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    repeat_period: Positive | None = None
    direction: Annotated[Number, Field(gt=-90, lt=90)] = 0.0
    spreading: Positive | None = None
    summation: Literal["single", "double"] = "single"

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = self.model_fields_set
        unused = given - {*_ANY.split(), *OWN_OPTIONS[self.waves].split()}
        unused |= given & {"gamma"} if self.spectrum != "jonswap" else set()
        unused |= given & {"period"} if self.is_tabled else set()
        unused |= given & {"summation"} if not self.spreading else set()
        if unused:
            raise ValueError(f"these {self.waves} waves do not use {_flags(sorted(unused))}. Remove unused options")
        needed = (["period", "height"] if not self.is_tabled else []) + (["focus"] if self.waves == "focused" else [])
        needed += (["second_period"] if self.waves == "bichromatic" else []) + (["every"] if self.count > 1 else [])
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f"{self.waves} waves need {_flags(missing)}")
        return self

    @property
    def is_tabled(self) -> bool:
        """Whether the spectrum is given as rows."""
        return isinstance(self.spectrum, tuple)

    def at_model_scale(self) -> Self:
        """Heights, periods and the spectrum are given at full scale; `delay`, `rate` and `focus` are the tank's own."""
        metre, second = (float(to_model_scale(1.0, quantity, self.scale)) for quantity in ("length", "time"))
        factors = dict.fromkeys(LENGTHS, metre) | dict.fromkeys(TIMES, second)
        scaled: dict[str, Any] = {key: getattr(self, key) * by for key, by in factors.items() if getattr(self, key)}
        if isinstance(self.spectrum, tuple):
            scaled["spectrum"] = tuple((f / second, s * metre**2 * second) for f, s in self.spectrum)
        return self.model_copy(update=scaled)


def _flags(keys: list[str]) -> str:
    return listed(f"--{key.replace('_', '-')}" for key in keys)


def waves_from(options: Mapping[str, Any]) -> Waves:
    """Checked, from those of the options that are not None."""
    try:
        return Waves.model_validate({key: value for key, value in options.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
    if fault["type"] == "extra_forbidden":
        raise InputError(f"Option: {unknown_key(str(fault['loc'][0]), list(Waves.model_fields))}")
    cause = cause_of(fault)
    raise InputError(f"Option {fault['loc'][0]}: {cause}." if fault["loc"] else f"{cause[0].upper()}{cause[1:]}.")
