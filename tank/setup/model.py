"""The contents of a tank file, with one class for each table.

Lengths are in metres, and x runs from the wavemaker towards the beach. docs/reference/tank-file.md describes each key.
"""

from itertools import pairwise
from math import ceil, inf, isclose, isnan, nan
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from ...plumbing import InputError, Values
from ...theory.waves.dispersion import GRAVITY
from ...theory.waves.linear import DENSITY, SEA_DENSITY
from .sensors import (
    WALL_FORCE,
    WALL_MOMENT,
    CatchTank,
    Instrument,
    LoadSettings,
    PowerTakeOff,
    Probe,
    ProfilerSettings,
    Sensor,
)
from .structure import Body, Structure
from .toml_table import Count, Name, NotNegative, Number, Positive, Scale, Texts, TomlTable
from .units import name_key

if TYPE_CHECKING:
    from ...theory.paddles.plunger import Plunger

# Positions are written to the millimetre. This tolerance only absorbs the rounding in centre ± length/2.
POSITION_TOLERANCE_M = 1e-9


class Wavemaker(TomlTable):
    """The [wavemaker] table.

    The limits apply to the paddle's motion at the still-water level, and `gain` is that motion in metres per volt.
    """

    kind: Literal["piston", "flap", "plunger", "duck"]
    hinge: NotNegative | None = None
    outline: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=300)] | None = None
    axis: tuple[Number, Number] | None = None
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
    def _check_keys(self) -> Self:
        if (self.kind == "flap") != (self.hinge is not None):
            raise ValueError(
                "a flap needs `hinge`, in metres above the bed, and no other kind has one. Add or remove it"
            )
        if (self.kind in ("plunger", "duck")) != (self.outline is not None):
            raise ValueError("a plunger or a duck needs `outline`, as points [x, z], and no other kind has one")
        if (self.kind == "duck") != (self.axis is not None):
            raise ValueError("a duck needs `axis`, as [x, z], and no other kind has one. Add or remove it")
        if self.outline and self.segments > 1:
            raise ValueError(f"a {self.kind} moves as one body across the flume. Remove `segments`")
        if self.ring and (self.segments < 3 or self.segment_width):
            raise ValueError("a ring needs `segments`, three or more, which share its wall. Give no `segment_width`")
        if self.gain == 0:
            raise ValueError("gain is zero. Give it in metres per volt")
        return self

    @property
    def shape(self) -> tuple[float, ...] | None:
        """The numbers of the `outline` and the `axis` in one row. They tell one plunger or duck from another."""
        return (*np.ravel(self.outline).tolist(), *(self.axis or ())) if self.outline else None


class RecordSettings(TomlTable):
    """The [record] table, which says how runs are recorded and how other programs' files are read."""

    rate: Positive | None = None
    calm: Positive = 0.001
    group: Name | None = None
    encoding: str | None = None
    missing: tuple[Number, ...] = ()
    camera: str | None = None
    correlation: Annotated[float, Field(strict=True, ge=0, le=100)] = 70.0

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            try:
                # Unlike codecs.lookup, this also refuses codecs that are not for text, such as hex.
                b"0000".decode(encoding, errors="replace")
            except (LookupError, ValueError):
                examples = '"utf-8", "cp1251", "gbk" or "euc-kr"'
                raise ValueError(f"{encoding!r} is not a known text encoding. Give one such as {examples}") from None
        return encoding


class DeviceSettings(TomlTable):
    """The [device] table. It holds a further table for each driver, which is checked when that driver starts."""

    model_config = ConfigDict(extra="allow")

    driver: str = "simulated"


class CalibrationSettings(TomlTable):
    """The [calibration] table. docs/tasks/calibration.md describes its keys."""

    folder: str = "calibrations"
    hours: Positive = 4.0
    tolerance: Annotated[float, Field(strict=True, gt=0, lt=0.5)] = 0.01
    levels: Annotated[tuple[Number, ...], Field(min_length=2)] | None = None
    seconds: Annotated[float, Field(strict=True, ge=0.5, le=120)] = 5.0
    steady: Positive = 0.0005
    check: Positive = 0.001


class SetupUncertainty(TomlTable):
    """The [uncertainty] table. Each value is the half-width of a 95 % interval."""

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
    scale: Scale | None = Field(default=None, description="N for a model of 1:N, to add the values at full scale")
    sea_density: Positive = Field(default=SEA_DENSITY, description="the density of the water at full scale (kg/m³)")

    @field_validator("target")
    @classmethod
    def _check_target(cls, target: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if target is None:
            return None
        if len(target) not in (2, 3) or (len(target) == 3 and target[2] < 1):
            raise ValueError("give Hm0 in metres, Tp in seconds, and gamma (1 or more) unless it is 3.3")
        return target

    @field_validator("highpass")
    @classmethod
    def _check_pass_band(cls, highpass: float | None, info: ValidationInfo) -> float | None:
        lowpass = info.data.get("lowpass") or inf
        if highpass and highpass >= lowpass:
            raise ValueError("it is not below lowpass, so the filters would remove everything. Swap the two values")
        return highpass

    @field_validator("window", "downstream_window", "band", "inertial")
    @classmethod
    def _check_order(cls, pair: tuple[float, float] | None) -> tuple[float, float] | None:
        if pair and pair[0] >= pair[1]:
            raise ValueError(f"{pair[0]:g} is not below {pair[1]:g}. Give the smaller number first")
        return pair


class FlumeSettings(TomlTable):
    """The [tank] table.

    `depth` is NaN if a pressure sensor is to measure it. `atmosphere` (Pa) is the part of that sensor's readings
    that comes from the air.
    """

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
    def _check_bed_order(cls, bed: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if len(bed) == 1:
            raise ValueError("one point is not enough for a profile. Give two or more points [x, depth]")
        for (before, _), (after, _) in pairwise(bed):
            if after < before:
                raise ValueError(f"x = {after:g} comes after x = {before:g}. List the points in order of increasing x")
        return bed


class Tank(FlumeSettings):
    """A flume or a basin with its probes and its structure, as a tank file describes it.

    Create one with `read_tank` or `make_tank`. It cannot be changed afterwards.

    Attributes
    ----------
    depth : float
        The still-water depth at the wavemaker (m). It is NaN if a pressure sensor is to measure it.
    length, width : float or None
        The distance from the wavemaker to the beach, and the width of the flume (m).
    bed : tuple of (float, float)
        The bed profile, as points of x and water depth (m). It is empty for a level bed.
    current : float
        The current where the water is `depth` deep (m/s). It is positive in the direction of the waves.
    gravity, density, atmosphere : float
        The acceleration of gravity (m/s²), the water's density (kg/m³), and the air pressure (Pa) that is included
        in a pressure sensor's readings.
    probes, channels : tuple
        The [[probe]] and [[channel]] tables.
    structure, body, power, loads, profiler, overtopping, wavemaker : table or None
        The tables of these names, if the file has them. A table's keys are its attributes.
    record, device, calibration, analysis, uncertainty : table
        The tables of these names, with defaults for the keys that are not given.
    source, text : str
        The name of the tank file and its content.

    Examples
    --------
    >>> tank = make_tank(depth=0.6, probes={"A": 7.0}, structure={"kind": "step", "x": 9.0, "height": 0.2})
    >>> tank.probes[0].x
    7.0
    >>> tank.depth_at([7.0, 12.0])
    array([0.6, 0.4])
    """

    structure: Structure | None = None
    body: Body | None = None
    power: PowerTakeOff | None = None
    loads: LoadSettings | None = None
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
        """The sensors that the device records, in order: the probes, then the other channels."""
        recorded_channels = (channel for channel in self.channels if not (channel.sum or channel.tracked))
        return (*self.probes, *recorded_channels)

    @property
    def fast_rate(self) -> float | None:
        """The one rate (Hz) of the channels that have a `rate`, or None if all are recorded at the probes' rate."""
        return next((channel.rate for channel in self.channels if channel.rate), None)

    @property
    def wall_sensors(self) -> tuple[Instrument, ...]:
        """The channels that [loads] lists as the pressures on a wall, from the lowest to the highest."""
        listed = (self.find_channel(name) for name in (self.loads.pressures if self.loads else ()))
        return tuple(sorted(filter(None, listed), key=lambda channel: channel.above_bed or 0.0))

    @property
    def has_depth(self) -> bool:
        """Whether the tank file states the water depth."""
        return not isnan(self.depth)

    def find_channel(self, name: str) -> Instrument | None:
        """Find a [[channel]] table by its name.

        Parameters
        ----------
        name : str
            The name of the channel. Case and spaces are ignored.

        Returns
        -------
        Instrument or None
            The table, or None if there is no such channel.
        """
        return next((channel for channel in self.channels if name_key(channel.name) == name_key(name)), None)

    def bed_depth_at(self, x: ArrayLike) -> Values:
        """Return the still-water depth over the bed alone, as if no structure stood on it.

        Parameters
        ----------
        x : float or array_like
            The distance from the wavemaker (m).

        Returns
        -------
        float or ndarray
            The depth (m). The bed is straight between its points, and level beyond them.
        """
        points = np.array(self.bed or [(0.0, self.depth)])
        return np.interp(np.asarray(x, dtype=float), points[:, 0], points[:, 1])

    def depth_at(self, x: ArrayLike) -> Values:
        """Return the still-water depth over the bed and over any block or step.

        Parameters
        ----------
        x : float or array_like
            The distance from the wavemaker (m).

        Returns
        -------
        float or ndarray
            The depth (m).
        """
        x = np.asarray(x, dtype=float)
        depth = self.bed_depth_at(x)
        if self.structure and self.structure.kind in ("block", "step"):
            start, end = _covered_span(self.structure)
            is_on_top = (x >= start) & (x <= end)
            depth = depth - np.where(is_on_top, self.structure.height or 0.0, 0.0)
        return depth[()]

    @model_validator(mode="after")
    def _check_depth_is_given(self) -> Self:
        if not self.has_depth and (self.probes or self.structure or self.wavemaker or self.bed):
            raise ValueError("[tank] needs the water's depth. Add depth = ..., in metres")
        return self

    @model_validator(mode="after")
    def _check_names_differ(self) -> Self:
        sensors = (*self.probes, *self.channels)
        keys = [name_key(sensor.name) for sensor in sensors]
        for sensor, key in zip(sensors, keys, strict=True):
            if keys.count(key) > 1:
                raise ValueError(f"two probes or channels are named {sensor.name!r}. Give each a different name")
        return self

    @model_validator(mode="after")
    def _check_channels_exist(self) -> Self:
        for index, channel in enumerate(self.channels):
            for name in channel.sum or ():
                if self.find_channel(name) not in self.channels[:index]:
                    raise ValueError(f"the sum {channel.name} needs {name!r}. Put a [[channel]] of that name above it")
        if self.power:
            for name in (self.power.force, self.power.motion):
                channel = self.find_channel(name)
                if not (channel and channel.kind):
                    raise ValueError(f"[power] needs {name!r}. Add a [[channel]] with that name and a kind")
        return self

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        fast = [channel for channel in self.channels if channel.rate]
        for one, other in pairwise(fast):
            if one.rate != other.rate:
                raise ValueError(
                    f"channel {one.name} has a rate of {one.rate:g} Hz, and {other.name} one of {other.rate:g} Hz. "
                    "A device has one fast rate, so give both the higher one"
                )
        if self.record.rate and (problem := describe_rate_mismatch(self, self.record.rate)):
            raise ValueError(problem)
        return self

    @model_validator(mode="after")
    def _check_wall_sensors(self) -> Self:
        names = self.loads.pressures if self.loads else ()
        crest = self.structure.height if self.structure and self.structure.kind == "wall" else None
        for name in names:
            channel = self.find_channel(name)
            if not (channel and channel.kind == "pressure"):
                raise ValueError(f'[loads] needs {name!r}. Add a [[channel]] with that name and kind = "pressure"')
            if channel.above_bed is None:
                raise ValueError(f"[loads] needs the height of {name}. Give that channel above_bed = ..., in metres")
            if crest and channel.above_bed > crest:
                raise ValueError(
                    f"{name} is {channel.above_bed:g} m above the bed, but the wall is only {crest:g} m high. "
                    "Give both in metres above the bed at the wall"
                )
        for lower, upper in pairwise(self.wall_sensors):
            if lower is upper:
                raise ValueError(f"[loads] lists {lower.name} twice. List each sensor once")
            if lower.above_bed == upper.above_bed:
                raise ValueError(
                    f"{lower.name} and {upper.name} are at the same height in the wall. Under [loads], list only one "
                    "of them, or a channel that is their mean by `sum`"
                )
        own_names = {name_key(sensor.name) for sensor in (*self.probes, *self.channels)}
        for name in (WALL_FORCE, WALL_MOMENT):
            if names and name in own_names:
                raise ValueError(f"[loads] makes a channel named {name}. Give your own channel another name")
        return self

    def plunger(self) -> "Plunger | None":
        """Return the wavemaker's body as theory needs it, or None if it is no plunger or duck."""
        if not (self.wavemaker and self.wavemaker.outline):
            return None
        from ...theory.paddles.plunger import Plunger  # No other wavemaker needs the panel model.

        return Plunger(self.wavemaker.outline, self.depth, self.wavemaker.axis, self.gravity)

    @model_validator(mode="after")
    def _check_cross_section(self) -> Self:
        if self.bed and abs(self.bed[0][1] - self.depth) > 1e-6:
            raise ValueError(
                f"the bed starts {self.bed[0][1]:g} m deep, but depth is {self.depth:g} m. "
                "Bed points are [x, water depth], and the first point must have the tank's depth"
            )
        if self.wavemaker and (self.wavemaker.hinge or 0) >= self.depth:
            raise ValueError("the wavemaker's hinge is not under water. Give its height above the bed, in metres")
        if self.depth > 0 and (plunger := self.plunger()):
            try:
                plunger.check()
            except InputError as error:
                raise ValueError(f"the wavemaker cannot be built. {str(error).removesuffix('.')}") from None
        if self.body and self.width and (self.body.width or 0) > 1.001 * self.width:
            raise ValueError(f"the body is wider than the flume's {self.width:g} m. Give its width in metres")
        return self

    @model_validator(mode="after")
    def _check_waves_can_pass(self) -> Self:
        structure = self.structure
        if not structure or structure.kind == "other":
            return self
        start, end = _covered_span(structure)
        bed_points = [x for x, _ in self.bed if start <= x <= end]
        min_depth = float(np.min(self.bed_depth_at([*structure.faces, *bed_points])))
        key = "height" if structure.kind in ("block", "step") else "draft"
        size = getattr(structure, key)
        if size is not None and size >= min_depth:
            raise ValueError(
                f"the {structure.kind}'s {key} is {size:g} m in {min_depth:g} m of water, so no wave "
                f'can pass. Give a smaller {key}, in metres, or use kind = "other"'
            )
        return self

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        positions = {f"probe {probe.name}": probe.x for probe in self.probes}
        if self.structure:
            positions["the structure"] = self.structure.x
            start, end = self.structure.faces
            for probe in self.probes:
                is_between_faces = start - POSITION_TOLERANCE_M <= probe.x <= end + POSITION_TOLERANCE_M
                if is_between_faces and self.structure.covers_y(probe.y):
                    raise ValueError(
                        f"probe {probe.name} is inside the breakwater. Check its x and y, and the breakwater's"
                    )
        for name, x in positions.items():
            if self.length is not None and not 0 <= x <= self.length:
                raise ValueError(
                    f"{name} at x = {x:g} m is outside the tank's length of {self.length:g} m. "
                    "Measure x from the wavemaker, in metres"
                )
        return self


def describe_rate_mismatch(tank: Tank, rate: float) -> str | None:
    """Say why the fast channels cannot be recorded beside probes at this rate (Hz). Return None if they can."""
    if not tank.fast_rate:
        return None
    multiple = tank.fast_rate / rate
    if isclose(multiple, round(multiple), rel_tol=1e-9):
        return None
    return (
        f"the channels' rate of {tank.fast_rate:g} Hz is no whole multiple of the probes' {rate:g} Hz. "
        f"Give them rate = {ceil(multiple) * rate:g}, or change the rate under [record]"
    )


def _covered_span(structure: Structure) -> tuple[float, float]:
    """Return the range of x (m) that the structure covers. A step has no downstream end."""
    start, end = structure.faces
    return start, inf if structure.kind == "step" else end
