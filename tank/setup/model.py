"""What a tank file holds. Lengths are in metres, and x runs from the wavemaker towards the beach."""

from itertools import pairwise
from math import isnan, nan
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from ...plumbing import Values
from ...theory.waves.dispersion import GRAVITY
from ...theory.waves.linear import DENSITY
from .sensors import CatchTank, Instrument, PowerTakeOff, Probe, ProfilerSettings, Sensor
from .structure import Body, Structure
from .toml_table import Count, Name, NotNegative, Number, Positive, Texts, TomlTable
from .units import name_key


class Wavemaker(TomlTable):
    """The [wavemaker] table. Its motion is that at still water, and `gain` is metres of it for a volt."""

    kind: Literal["piston", "flap"]
    hinge: NotNegative | None = None
    stroke: Positive | None = None
    speed: Positive | None = None
    acceleration: Positive | None = None
    breaking: Positive = 1.0
    segments: Annotated[Count, Field(le=1000)] = 1
    segment_width: Positive | None = None
    ring: Positive | None = None
    channel: Texts = ()
    gain: Number | None = None
    volts: Positive = 10.0

    @model_validator(mode="after")
    def _has_its_sizes(self) -> Self:
        if (self.kind == "flap") != (self.hinge is not None):
            raise ValueError("a flap needs `hinge`, in metres above the bed, and a piston has none. Add or remove it")
        if self.ring and (self.segments < 3 or self.segment_width):
            raise ValueError("a ring needs `segments`, three or more, which share its wall. Give no `segment_width`")
        if self.gain == 0:
            raise ValueError("gain is zero. Give it in metres per volt")
        return self


class RecordSettings(TomlTable):
    """The [record] table."""

    rate: Positive | None = None
    calm: Positive = 0.001
    group: Name | None = None
    encoding: str | None = None
    missing: tuple[Number, ...] = ()
    camera: str | None = None
    correlation: Annotated[float, Field(strict=True, ge=0, le=100)] = 70.0


class DeviceSettings(TomlTable):
    """The [device] table. Each driver has a table of its own in it, which is checked when that driver starts."""

    model_config = ConfigDict(extra="allow")

    driver: str = "simulated"


class CalibrationSettings(TomlTable):
    """The [calibration] table."""

    folder: str = "calibrations"
    hours: Positive = 4.0
    tolerance: Annotated[float, Field(strict=True, gt=0, lt=0.5)] = 0.01
    levels: Annotated[tuple[Number, ...], Field(min_length=2)] | None = None
    seconds: Annotated[float, Field(strict=True, ge=0.5, le=120)] = 5.0
    steady: Positive = 0.0005
    check: Positive = 0.001


class SetupUncertainty(TomlTable):
    """What is known of the set-up, each as the half-width of a 95 % interval."""

    gain: Annotated[float, Field(strict=True, ge=0, lt=0.5)] = 0.02
    position: NotNegative = 0.004
    depth: NotNegative = 0.004
    beach: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.1
    delay: NotNegative = 0.002


class AnalysisSettings(TomlTable):
    """The [analysis] table. Each key is also an option of `analyse`."""

    upstream: Texts | None = Field(default=None, description="the probes that give the incident wave")
    downstream: Texts | None = Field(default=None, description="the probes that give the transmitted wave")
    window: tuple[Number, Number] | None = Field(
        default=None, description="the start and the end of the analysis window, in the record's time (s)"
    )
    downstream_window: tuple[Number, Number] | None = Field(
        default=None, description="the start and the end of another window for the downstream probes (s)"
    )
    band: tuple[NotNegative, Positive] | None = Field(
        default=None, description="the lowest and the highest frequency of the waves (Hz)"
    )
    crossing: Literal["up", "down"] = Field(default="up", description="the zero crossing that starts a wave")
    kind: Literal["regular", "irregular", "burst", "decay", "forced"] | None = Field(
        default=None, description="the kind of waves (default: detected), or a model's test in calm water"
    )
    repeat_period: Positive | None = Field(
        default=None, description="the repeat period of an irregular signal (s), so that whole repeats are analysed"
    )
    target: tuple[Positive, ...] | None = Field(
        default=None, description="Hm0 (m), Tp (s) and gamma (default: 3.3) of the JONSWAP spectrum that was asked for"
    )
    lowpass: Positive | None = Field(default=None, description="the cut-off of a zero-phase low-pass filter (Hz)")
    highpass: Positive | None = Field(default=None, description="the cut-off of a zero-phase high-pass filter (Hz)")
    resample: Positive | None = Field(default=None, description="a sampling rate to change to before the analysis (Hz)")
    inertial: tuple[Positive, Positive] | None = Field(
        default=None, description="the inertial subrange of turbulence (Hz; default: found from the spectrum)"
    )
    split: Annotated[float, Field(strict=True, ge=10)] | None = Field(
        default=None, description="the length of the windows that a record from below the surface is split into (s)"
    )

    @field_validator("target")
    @classmethod
    def _a_spectrum(cls, target: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if target is not None and (len(target) not in (2, 3) or min(target[2:], default=1) < 1):
            raise ValueError("give Hm0 in metres, Tp in seconds, and gamma (1 or more) unless it is 3.3")
        return target

    @field_validator("highpass")
    @classmethod
    def _leaves_a_band(cls, highpass: float | None, others: ValidationInfo) -> float | None:
        if highpass and highpass >= (others.data.get("lowpass") or np.inf):
            raise ValueError("it is not below lowpass, so the filters would remove everything. Swap the two values")
        return highpass

    @field_validator("window", "downstream_window", "band", "inertial")
    @classmethod
    def _rising(cls, pair: tuple[float, float] | None) -> tuple[float, float] | None:
        if pair and pair[0] >= pair[1]:
            raise ValueError(f"{pair[0]:g} is not below {pair[1]:g}. Give the smaller number first")
        return pair


class FlumeSettings(TomlTable):
    """The [tank] table. `depth` is NaN if it is left to a pressure sensor. `atmosphere` (Pa) is in its readings."""

    depth: Positive = nan
    length: Positive | None = None
    width: Positive | None = None
    bed: tuple[tuple[Number, Positive], ...] = ()
    current: Number = 0.0
    gravity: Positive = GRAVITY
    density: Annotated[float, Field(strict=True, ge=500, le=2000)] = DENSITY
    atmosphere: Number = 0.0

    @field_validator("bed")
    @classmethod
    def _in_order(cls, bed: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if len(bed) == 1:
            raise ValueError("one point is not enough for a profile. Give two or more points [x, depth]")
        for (before, _), (after, _) in pairwise(bed):
            if after < before:
                raise ValueError(f"x = {after:g} comes after x = {before:g}. List the points in order of increasing x")
        return bed


class Tank(FlumeSettings):
    """A whole tank file. Make one with `read_tank` or `make_tank`."""

    structure: Structure | None = None
    body: Body | None = None
    power: PowerTakeOff | None = None
    profiler: ProfilerSettings | None = None
    overtopping: CatchTank | None = None
    wavemaker: Wavemaker | None = None
    probes: tuple[Probe, ...] = ()
    channels: tuple[Instrument, ...] = ()
    record: RecordSettings = Field(default_factory=RecordSettings)
    device: DeviceSettings = Field(default_factory=DeviceSettings)
    calibration: CalibrationSettings = Field(default_factory=CalibrationSettings)
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings)
    uncertainty: SetupUncertainty = Field(default_factory=SetupUncertainty)
    source: str = "the tank"
    text: str = Field(default="", exclude=True, repr=False)

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        """All that the device records, in order: the probes, then the other channels."""
        return (*self.probes, *(channel for channel in self.channels if not (channel.sum or channel.tracked)))

    @property
    def has_depth(self) -> bool:
        """Whether the file states one."""
        return not isnan(self.depth)

    def find_channel(self, name: str) -> Instrument | None:
        """Whatever its case and spaces."""
        return next((channel for channel in self.channels if name_key(channel.name) == name_key(name)), None)

    @model_validator(mode="after")
    def _has_what_needs_a_depth(self) -> Self:
        if not self.has_depth and (self.probes or self.structure or self.wavemaker or self.bed):
            raise ValueError("[tank] needs the water's depth. Add depth = ..., in metres")
        return self

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        keys = [name_key(sensor.name) for sensor in (*self.probes, *self.channels)]
        for sensor, key in zip((*self.probes, *self.channels), keys, strict=True):
            if keys.count(key) > 1:
                raise ValueError(f"two probes or channels are named {sensor.name!r}. Give each a different name")
        return self

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for number, channel in enumerate(self.channels):
            for name in (name for name in channel.sum or () if self.find_channel(name) not in self.channels[:number]):
                raise ValueError(f"the sum {channel.name} needs {name!r}. Put a [[channel]] of that name above it")
        for name in (self.power.force, self.power.motion) if self.power else ():
            if not ((channel := self.find_channel(name)) and channel.kind):
                raise ValueError(f"[power] needs {name!r}. Add a [[channel]] with that name and a kind")
        return self

    @model_validator(mode="after")
    def _fits_in_the_flume(self) -> Self:
        places = [(f"probe {probe.name}", probe.x) for probe in self.probes]
        if self.bed and abs(self.bed[0][1] - self.depth) > 1e-6:
            raise ValueError(
                f"the bed starts {self.bed[0][1]:g} m deep, but depth is {self.depth:g} m. "
                "Bed points are [x, water depth], and the first point must have the tank's depth"
            )
        if self.wavemaker and (self.wavemaker.hinge or 0) >= self.depth:
            raise ValueError("the wavemaker's hinge is not under water. Give its height above the bed, in metres")
        if self.body and self.width and (self.body.width or 0) > 1.001 * self.width:
            raise ValueError(f"the body is wider than the flume's {self.width:g} m. Give its width in metres")
        if structure := self.structure:
            places.append(("the structure", structure.x))
            front, back = structure.faces
            under = [x for x, _ in self.bed if front <= x and (x <= back or structure.kind == "step")]
            water = float(np.min(self._bed_depth([front, back, *under])))
            for key, size in (("height", structure.height), ("draft", structure.draft)):
                if (
                    (key == "draft" or structure.kind in ("block", "step"))
                    and structure.kind != "other"
                    and size is not None
                    and size >= water
                ):
                    raise ValueError(
                        f"the {structure.kind}'s {key} is {size:g} m in {water:g} m of water, so no wave "
                        f'can pass. Give a smaller {key}, in metres, or use kind = "other"'
                    )
            inside = (p for p in self.probes if structure.covers_y(p.y) and front - 1e-9 <= p.x <= back + 1e-9)
            if probe := next(inside, None):
                raise ValueError(
                    f"probe {probe.name} is inside the breakwater. Check its x and y, and the breakwater's"
                )
        for what, x in places:
            if self.length is not None and not 0 <= x <= self.length:
                raise ValueError(
                    f"{what} at x = {x:g} m is outside the tank's length of {self.length:g} m. "
                    "Measure x from the wavemaker, in metres"
                )
        return self

    def _bed_depth(self, x: ArrayLike) -> Values:
        points = np.array(self.bed or [(0.0, self.depth)])
        return np.interp(np.asarray(x, dtype=float), points[:, 0], points[:, 1])

    def depth_at(self, x: ArrayLike) -> Values:
        """Still-water depth (m) at x, over the bed and any block or step."""
        x, depth = np.asarray(x, dtype=float), self._bed_depth(x)
        if self.structure and self.structure.kind in ("block", "step"):
            front, back = self.structure.faces
            on_top = (x >= front) & ((x <= back) | (self.structure.kind == "step"))
            depth = depth - on_top * (self.structure.height or 0.0)
        return depth[()]
