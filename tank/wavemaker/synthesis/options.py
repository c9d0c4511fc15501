"""The waves that are asked for."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ....theory import to_model_scale
from ...setup.toml_table import Count, NotNegative, Number, Positive, TomlTable, option_names, validate_options

_ANY = "waves height delay rate scale"
_IN_LINES = "period ramp direction order oblique area"
_SECOND = "second_period second_height second_gamma second_direction second_spreading"
OPTIONS_BY_KIND = {
    "regular": f"{_IN_LINES} duration",
    "bichromatic": f"{_IN_LINES} duration second_period second_height",
    "burst": "period ramp strokes count every",
    "focused": f"{_IN_LINES} gamma spectrum shortest longest focus",
    "irregular": f"{_IN_LINES} duration gamma spectrum shortest longest method seed repeat_period spreading summation "
    f"longest_group {_SECOND}",
    "solitary": "profile",
    "cnoidal": "period ramp duration",
}
LENGTH_OPTIONS = ("height", "second_height")
TIME_OPTIONS = ("period", "second_period", "duration", "every", "shortest", "longest", "repeat_period", "longest_group")
_Gamma = Annotated[Number, Field(ge=1, le=20)]
_Angle = Annotated[Number, Field(ge=-360, le=360)]


class WaveOptions(TomlTable):
    """The options of `generate`. `spectrum` is a name, or rows of frequency (Hz) and density (m²/Hz).

    `ramp` is in periods.
    """

    waves: Literal["regular", "irregular", "burst", "bichromatic", "focused", "solitary", "cnoidal"] = "regular"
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
    gamma: _Gamma = 3.3
    shortest: Positive | None = None
    longest: Positive | None = None
    method: Literal["phase", "complex", "noise"] = "phase"
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    repeat_period: Positive | None = None
    direction: _Angle = 0.0
    spreading: Positive | None = None
    summation: Literal["single", "double"] = "single"
    second_gamma: _Gamma | None = None
    second_direction: _Angle | None = None
    second_spreading: Positive | None = None
    order: Literal[1, 2] = 1
    longest_group: Positive | None = None
    profile: Literal["goring", "rayleigh"] = "goring"
    oblique: Literal["snake", "corner", "dalrymple", "disk", "rectangle"] = "snake"
    area: tuple[Number, ...] | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = self.model_fields_set
        unused = given - {*_ANY.split(), *OPTIONS_BY_KIND[self.waves].split()}
        unused |= given & {"gamma", "second_gamma"} if self.spectrum != "jonswap" else set()
        unused |= given & {"period", *_SECOND.split()} if self.is_tabled else set()
        unused |= given & {"summation"} if not (self.spreading or self.second_spreading) else set()
        unused |= given & {"longest_group"} if self.order == 1 else set()
        unused -= {"order"} if self.order == 1 else set()  # a list may have that column for every row
        if unused:
            raise ValueError(
                f"these {self.waves} waves do not use {option_names(sorted(unused))}. Remove unused options"
            )
        needed = [] if self.is_tabled else ["height"] if self.waves == "solitary" else ["period", "height"]
        needed += ["focus"] * (self.waves == "focused") + ["every"] * (self.count > 1)
        needed += ["second_period"] * (self.waves == "bichromatic" or bool(given & set(_SECOND.split())))
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f"{self.waves} waves need {option_names(missing)}")
        return self

    @model_validator(mode="after")
    def _has_its_area(self) -> Self:
        disk, rectangle = "--area X Y RADIUS", "--area X0 Y0 X1 Y1"
        wanted = {"disk": disk, "rectangle": rectangle}.get(self.oblique, f"{disk}, or {rectangle}")
        if (area := self.area) is None:
            if self.oblique != "snake":
                raise ValueError(f"--oblique {self.oblique} needs to know where the model stands. Give {wanted}")
        elif len(area) not in {"disk": (3,), "rectangle": (4,)}.get(self.oblique, (3, 4)):
            raise ValueError(f"the area has {len(area)} numbers. With --oblique {self.oblique}, give {wanted}")
        elif area[2] <= 0 if len(area) == 3 else area[0] == area[2] or area[1] == area[3]:
            raise ValueError(f"the area has no size. Give {wanted}, in metres")
        return self

    def peaks(self) -> list[Self]:
        """A sea for each peak. What is not given for the second is as for the first."""
        second = {key.removeprefix("second_"): getattr(self, key) for key in _SECOND.split()}
        own = {key: value for key, value in second.items() if value is not None}
        return [self, self.model_copy(update=own)] if own else [self]

    @property
    def is_tabled(self) -> bool:
        """Whether the spectrum is given as rows."""
        return isinstance(self.spectrum, tuple)

    def at_model_scale(self) -> Self:
        """Heights, periods and the spectrum are given at full scale; `delay`, `rate`, `focus` and `area` are not."""
        metre, second = (float(to_model_scale(1.0, quantity, self.scale)) for quantity in ("length", "time"))
        factors = dict.fromkeys(LENGTH_OPTIONS, metre) | dict.fromkeys(TIME_OPTIONS, second)
        scaled: dict[str, Any] = {key: getattr(self, key) * by for key, by in factors.items() if getattr(self, key)}
        if isinstance(self.spectrum, tuple):
            scaled["spectrum"] = tuple((f / second, s * metre**2 * second) for f, s in self.spectrum)
        return self.model_copy(update=scaled)


def waves_from(options: Mapping[str, Any]) -> WaveOptions:
    """Checked, from those of the options that are not None."""
    return validate_options(WaveOptions, options, lambda key: f"Option {key}")
