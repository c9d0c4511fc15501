"""The options that describe the requested waves, and which of them go together."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ....theory import to_model_scale
from ...setup.toml_table import (
    Count,
    Name,
    NotNegative,
    Number,
    Positive,
    Switch,
    TomlTable,
    option_names,
    validate_options,
)
from ..travel import Place, parse_place

# Every kind of waves takes these options.
_COMMON_OPTIONS = "waves height delay rate scale"
# Waves that are a sum of sine components take these.
_COMPONENT_OPTIONS = "period ramp direction order oblique area"
_SECOND_PEAK_OPTIONS = "second_period second_height second_gamma second_direction second_spreading"
# These options say which record is the target, and how to read it.
SERIES_OPTIONS = "series column window series_unit series_rate"
OPTIONS_BY_KIND = {
    "regular": f"{_COMPONENT_OPTIONS} duration at rehearse",
    "bichromatic": f"{_COMPONENT_OPTIONS} duration second_period second_height",
    "burst": "period ramp strokes count every",
    "focused": f"{_COMPONENT_OPTIONS} gamma spectrum shortest longest focus rehearse",
    "irregular": (
        f"{_COMPONENT_OPTIONS} duration gamma spectrum shortest longest method seed repeat_period spreading summation "
        f"longest_group at {_SECOND_PEAK_OPTIONS}"
    ),
    "solitary": "profile at rehearse",
    "cnoidal": "period ramp duration",
    "target": f"{SERIES_OPTIONS} at shortest longest ramp rehearse",
}
# These options are given at full scale, and are converted by Froude's law.
LENGTH_OPTIONS = ("height", "second_height")
TIME_OPTIONS = ("period", "second_period", "duration", "every", "shortest", "longest", "repeat_period", "longest_group")
_Gamma = Annotated[Number, Field(ge=1, le=20)]
_Angle = Annotated[Number, Field(ge=-360, le=360)]


class WaveOptions(TomlTable):
    """The options of `wavetank generate`. The descriptions become the command's help."""

    waves: Literal["regular", "irregular", "burst", "bichromatic", "focused", "solitary", "cnoidal", "target"] = Field(
        default="regular", description="the kind of waves"
    )
    period: Positive | None = Field(default=None, description="wave period in seconds; Tp for a spectrum")
    height: Positive | None = Field(
        default=None, description="wave height in metres; Hm0 for a sea; twice the crest for a focused wave"
    )
    duration: Positive | None = Field(
        default=None, description="time at full height, in seconds (default: 30 periods; 1.5 repeats for a sea)"
    )
    ramp: NotNegative | None = Field(
        default=None,
        description="ramp at each end, in periods (default: 3; 0.25 for a burst; 10 for rehearsed regular waves)",
    )
    delay: NotNegative = Field(default=5.0, description="time at rest before the waves start, in seconds")
    rate: Positive = Field(default=100.0, description="sampling rate of the signal, in Hz")
    scale: Annotated[Number, Field(ge=1)] = Field(
        default=1.0, description="heights and times are at full scale, and the model is 1:N"
    )
    second_period: Positive | None = Field(
        default=None, description="period of the second wave, or Tp of the second peak, in seconds"
    )
    second_height: Positive | None = Field(
        default=None, description="height of the second wave, or Hm0 of the second peak, in metres"
    )
    strokes: Count = Field(default=3, description="number of strokes in each burst")
    count: Count = Field(default=1, description="number of bursts")
    every: Positive | None = Field(
        default=None, description="time from the start of one burst to the start of the next, in seconds"
    )
    focus: Positive | None = Field(default=None, description="distance from the paddle to the focus, in metres")
    series: str | None = Field(default=None, description="the record of elevation to make, in any known format")
    column: Name | None = Field(default=None, description="the name or number of its column, if it has several")
    window: tuple[Number, Number] | None = Field(
        default=None, description="the part of the record to make, in seconds on its own clock"
    )
    series_unit: Literal["m", "cm", "mm", "in", "ft"] | None = Field(
        default=None, description="the record's unit (default: that in its header, or else m)"
    )
    series_rate: Positive | None = Field(default=None, description="its sampling rate in Hz, if it has no times")
    at: Annotated[Place, BeforeValidator(parse_place)] | None = Field(
        default=None, description="where the waves must be right: metres from the paddle, or toe"
    )
    rehearse: Switch = Field(default=False, description="correct the signal in a nonlinear flume in the computer")
    spectrum: Literal["jonswap", "pierson-moskowitz"] | tuple[tuple[NotNegative, NotNegative], ...] = Field(
        default="jonswap", description="jonswap, pierson-moskowitz, or a table of Hz and m²/Hz"
    )
    gamma: _Gamma = Field(default=3.3, description="JONSWAP peak enhancement factor")
    shortest: Positive | None = Field(
        default=None, description="the shortest period to generate, in seconds (default: Tp / 3; Tp / 4 for a target)"
    )
    longest: Positive | None = Field(
        default=None, description="the longest period to generate, in seconds (default: 2 Tp; about 6 Tp for a target)"
    )
    method: Literal["phase", "complex", "noise"] = Field(
        default="phase", description="random phases, a random complex spectrum, or filtered noise"
    )
    seed: Annotated[int, Field(strict=True, ge=0)] = Field(
        default=0, description="random seed; the same seed gives the same sea"
    )
    repeat_period: Positive | None = Field(
        default=None, description="time until the sea repeats, in seconds (default: --duration, or 200 Tp)"
    )
    direction: _Angle = Field(default=0.0, description="direction of travel in degrees, from x towards y")
    spreading: Positive | None = Field(
        default=None, description="the parameter s of cos-2s spreading (default: long-crested)"
    )
    summation: Literal["single", "double"] = Field(
        default="single", description="one direction per frequency (single), or all (double)"
    )
    second_gamma: _Gamma | None = Field(default=None, description="peak enhancement factor of the second peak")
    second_direction: _Angle | None = Field(default=None, description="direction of the second peak, in degrees")
    second_spreading: Positive | None = Field(default=None, description="spreading of the second peak")
    order: Literal[1, 2] = Field(default=1, description="2 cancels free harmonics and false long waves")
    longest_group: Positive | None = Field(
        default=None, description="the longest wave that --order 2 corrects, in seconds (default: 25 Tp)"
    )
    profile: Literal["goring", "rayleigh"] = Field(default="goring", description="the shape of a solitary wave")
    oblique: Literal["snake", "corner", "dalrymple", "disk", "rectangle"] = Field(
        default="snake", description="how to allow for the side walls; snake does not"
    )
    area: tuple[Number, ...] | None = Field(
        default=None, description="where the model stands, in metres: X Y RADIUS, or X0 Y0 X1 Y1"
    )

    def _usable_options(self) -> set[str]:
        """Return the names of the options that have an effect on these waves."""
        usable = {*_COMMON_OPTIONS.split(), *OPTIONS_BY_KIND[self.waves].split()}
        if self.spectrum != "jonswap":
            usable -= {"gamma", "second_gamma"}
        if self.has_spectrum_table:
            usable -= {"period", *_SECOND_PEAK_OPTIONS.split()}
        if not (self.spreading or self.second_spreading):
            usable.discard("summation")
        if self.order == 1:
            usable.discard("longest_group")
            usable.add("order")  # A list of tests may have this column in every row.
        if not self.rehearse:
            usable.add("rehearse")
        if self.waves == "target":
            usable.discard("height")
        return usable

    def _required_options(self) -> list[str]:
        """Return the names of the options that these waves cannot do without."""
        if self.has_spectrum_table:
            required = []
        elif self.waves == "solitary":
            required = ["height"]
        elif self.waves == "target":
            required = ["series", "at"]
        else:
            required = ["period", "height"]
        if self.waves == "focused":
            required.append("focus")
        if self.count > 1:
            required.append("every")
        if self.waves == "bichromatic" or self.model_fields_set & set(_SECOND_PEAK_OPTIONS.split()):
            required.append("second_period")
        return required

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        unused = self.model_fields_set - self._usable_options()
        if unused:
            raise ValueError(
                f"these {self.waves} waves do not use {option_names(sorted(unused))}. Remove unused options"
            )
        missing = [name for name in self._required_options() if getattr(self, name) is None]
        if missing:
            raise ValueError(f"{self.waves} waves need {option_names(missing)}")
        return self

    @model_validator(mode="after")
    def _check_area(self) -> Self:
        # A disk takes three numbers, and a rectangle takes four.
        forms = {3: "--area X Y RADIUS", 4: "--area X0 Y0 X1 Y1"}
        allowed_lengths = {"disk": [3], "rectangle": [4]}.get(self.oblique, [3, 4])
        usage = ", or ".join(forms[length] for length in allowed_lengths)
        area = self.area
        if area is None:
            if self.oblique != "snake":
                raise ValueError(f"--oblique {self.oblique} needs to know where the model stands. Give {usage}")
            return self
        if len(area) not in allowed_lengths:
            raise ValueError(f"the area has {len(area)} numbers. With --oblique {self.oblique}, give {usage}")
        is_empty_disk = len(area) == 3 and area[2] <= 0
        is_empty_rectangle = len(area) == 4 and (area[0] == area[2] or area[1] == area[3])
        if is_empty_disk or is_empty_rectangle:
            raise ValueError(f"the area has no size. Give {usage}, in metres")
        return self

    @property
    def has_spectrum_table(self) -> bool:
        """Whether `spectrum` holds rows of frequency (Hz) and density (m²/Hz), and not a name."""
        return isinstance(self.spectrum, tuple)

    def peak_period(self) -> float:
        """Return the period (s) that was given, or else that of the highest row in the spectrum table."""
        if self.period:
            return self.period
        assert isinstance(self.spectrum, tuple)
        peak_frequency, _ = max(self.spectrum, key=lambda row: row[1])
        return 1 / peak_frequency

    def peaks(self) -> list[Self]:
        """Return the options of each spectral peak. The second peak is like the first, except as given."""
        second_peak = {}
        for name in _SECOND_PEAK_OPTIONS.split():
            if getattr(self, name) is not None:
                second_peak[name.removeprefix("second_")] = getattr(self, name)
        return [self, self.model_copy(update=second_peak)] if second_peak else [self]

    def at_model_scale(self) -> Self:
        """Return the options with their heights, times and spectrum table converted from full scale.

        `delay`, `rate`, `focus`, `at` and `area` are always given at model scale.
        """
        length_factor = float(to_model_scale(1.0, "length", self.scale))
        time_factor = float(to_model_scale(1.0, "time", self.scale))
        factors = dict.fromkeys(LENGTH_OPTIONS, length_factor) | dict.fromkeys(TIME_OPTIONS, time_factor)
        scaled: dict[str, Any] = {}
        for name, factor in factors.items():
            if getattr(self, name):
                scaled[name] = getattr(self, name) * factor
        if isinstance(self.spectrum, tuple):
            scaled["spectrum"] = tuple(
                (frequency / time_factor, density * length_factor**2 * time_factor)
                for frequency, density in self.spectrum
            )
        return self.model_copy(update=scaled)


def parse_wave_options(options: Mapping[str, Any]) -> WaveOptions:
    """Check the options that are not None, and raise InputError if any is wrong."""
    return validate_options(WaveOptions, options, lambda key: f"Option {key}")
