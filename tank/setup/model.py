"""The contents of a tank file, with one class for each table.

Lengths are in metres, and x runs from the wavemaker towards the beach.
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
from .toml_table import Count, Name, NotNegative, Number, Positive, Scale, Texts, TomlTable, setting
from .units import name_key

if TYPE_CHECKING:
    from ...theory.paddles.plunger import Plunger

# Positions are written to the millimetre. This tolerance only absorbs the rounding in centre ± length/2.
POSITION_TOLERANCE_M = 1e-9


class Wavemaker(TomlTable):
    """The [wavemaker] table. The limits and the `gain` apply to the paddle's motion at the still-water level."""

    kind: Literal["piston", "flap", "plunger", "duck"] = setting("how the paddle moves")
    hinge: NotNegative | None = setting("the height of a flap's hinge above the bed", default=None, unit="m")
    outline: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=300)] | None = setting(
        "x and z of each point round the cross-section",
        default=None,
        unit="m",
        more="It is for [a plunger or a duck](../reference/tank-file.md#a-plunger-or-a-duck).",
    )
    axis: tuple[Number, Number] | None = setting("x and z of the axis about which a duck turns", default=None, unit="m")
    stroke: Positive | None = setting(
        "the greatest travel of the paddle, from end to end",
        default=None,
        unit="m",
        more="No signal is played unless both `stroke` and `speed` are given.",
    )
    speed: Positive | None = setting("the greatest speed of the paddle", default=None, unit="m/s")
    acceleration: Positive | None = setting(
        "the greatest acceleration, if the wavemaker has such a limit",
        default=None,
        unit="m/s²",
        more="Without this key, the paddle halts abruptly when you stop a signal.",
    )
    breaking: Positive = setting(
        "the share of the breaking height above which waves are refused",
        default=1.0,
        more="See [the breaking height](../methods/theory.md#waves).",
    )
    segments: Annotated[Count, Field(le=1000)] = setting(
        "the number of paddles side by side", default=1, more="The first starts at y = 0."
    )
    segment_width: Positive | None = setting(
        "the width of one segment", default=None, unit="m", unset="an equal share of the tank's width"
    )
    ring: Positive | None = setting(
        "the radius of a circular basin",
        default=None,
        unit="m",
        more="[Its wall](../tasks/basins.md#circular-basins) is made of the `segments`.",
    )
    channel: Texts = setting("the analogue output, such as Dev1/ao0, or one for each segment", default=())
    gain: Number | None = setting("the paddle's motion for one volt", default=None, unit="m/V")
    volts: Positive = setting("the greatest output of either sign", default=10.0, unit="V")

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

    rate: Positive | None = setting(
        "the sampling rate of the device, and of files that give no times",
        default=None,
        unit="Hz",
        unset="100 for a device",
    )
    calm: Positive = setting(
        "the amplitude below which the water counts as calm",
        default=0.001,
        unit="m",
        more="See [recording](../tasks/recording.md#record).",
    )
    group: Name | None = setting(
        "the sheet, group or matrix to read, if a file has several",
        default=None,
        more="See [formats](../reference/records.md#formats).",
    )
    encoding: str | None = setting(
        "the encoding of records that are text, such as cp1251",
        default=None,
        unset="detected",
        more='Give it if the names of the columns come out garbled. Use Python\'s name for it, such as `"gbk"` or '
        '`"euc-kr"`.',
    )
    missing: tuple[Number, ...] = setting(
        "values that mark a missing sample, such as -999",
        default=(),
        more="See [values](../reference/records.md#values).",
    )
    camera: str | None = setting(
        "the name of a motion-capture file beside each record",
        default=None,
        more="`{run}` stands for the record's name. See [motion capture](../methods/responses.md#motion-capture).",
    )
    correlation: Annotated[float, Field(strict=True, ge=0, le=100)] = setting(
        "the correlation below which a velocimeter's samples are dropped", default=70.0, unit="%"
    )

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

    driver: str = setting(
        "where the samples come from",
        default="simulated",
        more="Its settings go under `[device.NAME]`: see [hardware](../tasks/hardware.md) and the [simulated "
        "flume](../reference/simulator.md).",
    )


class CalibrationSettings(TomlTable):
    """The [calibration] table."""

    folder: str = setting("the folder of the calibration history, from the tank file's folder", default="calibrations")
    hours: Positive = setting(
        "how long a calibration is valid",
        default=4.0,
        unit="h",
        more="After this time, recording and analysis give a warning.",
    )
    tolerance: Annotated[float, Field(strict=True, gt=0, lt=0.5)] = setting(
        "the largest residual of a good calibration, as a share of the span of the levels", default=0.01
    )
    levels: Annotated[tuple[Number, ...], Field(min_length=2)] | None = setting(
        "the levels of a calibration", default=None, unit="m", unset="eleven levels"
    )
    seconds: Annotated[float, Field(strict=True, ge=0.5, le=120)] = setting(
        "the averaging time for each point", default=5.0, unit="s"
    )
    steady: Positive = setting(
        "the largest motion during the averaging time",
        default=0.0005,
        unit="m",
        more="It is [measured as for calm water](../tasks/recording.md#record). The two halves of that time may "
        "differ by a fifth of this value.",
    )
    check: Positive = setting("the largest error that a check of the calibration accepts", default=0.001, unit="m")


class SetupUncertainty(TomlTable):
    """The [uncertainty] table. Each value is the half-width of a 95 % interval."""

    gain: Annotated[float, Field(strict=True, ge=0, lt=0.5)] = setting(
        "the relative uncertainty of each sensor's gain, where 0.02 is 2 %",
        default=0.02,
        more="It holds unless [calibrations limit the drift](../tasks/calibration.md#uncertainty).",
    )
    position: NotNegative = setting("the uncertainty of each probe's x", default=0.004, unit="m")
    depth: NotNegative = setting("the uncertainty of the water depth", default=0.004, unit="m")
    beach: Annotated[float, Field(strict=True, ge=0, le=1)] = setting(
        "the largest reflection coefficient that the beach may have",
        default=0.1,
        more="It is used only when the reflection from the beach can be neither avoided nor measured.",
    )
    delay: NotNegative = setting("the uncertainty of each channel's timing", default=0.002, unit="s")


class AnalysisSettings(TomlTable):
    """The [analysis] table. Each key is also an option of `analyse`."""

    upstream: Texts | None = setting(
        "the probes that give the incident wave",
        default=None,
        more="They replace the automatic [group](../reference/tank-file.md#groups).",
    )
    downstream: Texts | None = setting(
        "the probes that give the transmitted wave", default=None, more="They replace the automatic group."
    )
    window: tuple[Number, Number] | None = setting(
        "the start and the end of the analysis window, in the record's time",
        default=None,
        unit="s",
        more="It holds for all probes. A window that is [saved with a record](../tasks/review.md#analysis-windows) "
        "takes priority.",
    )
    downstream_window: tuple[Number, Number] | None = setting(
        "the start and the end of another window for the downstream probes",
        default=None,
        unit="s",
        more="Only a run of regular waves uses it.",
    )
    band: tuple[NotNegative, Positive] | None = setting(
        "the lowest and the highest frequency of the waves",
        default=None,
        unit="Hz",
        more="wavetank looks for the waves in this band. The results for an irregular run or a burst are summed "
        "over it.",
    )
    crossing: Literal["up", "down"] = setting("the zero crossing that starts a wave", default="up")
    kind: Literal["regular", "irregular", "burst", "decay", "forced"] | None = setting(
        "the kind of waves, or a model's test in calm water",
        default=None,
        unset="detected",
        more="`decay` and `forced` are [tests in calm water](../methods/responses.md#free-decay).",
    )
    repeat_period: Positive | None = setting(
        "the repeat period of an irregular signal, so that whole repeats are analysed",
        default=None,
        unit="s",
        more="See [irregular seas](../methods/irregular.md).",
    )
    target: tuple[Positive, ...] | None = setting(
        "Hm0 (m), Tp (s) and gamma (default: 3.3) of the JONSWAP spectrum that was asked for",
        default=None,
        more="Write `[Hm0, Tp]` or `[Hm0, Tp, gamma]`. A gamma of 1 gives the Pierson-Moskowitz spectrum.",
    )
    lowpass: Positive | None = setting(
        "the cut-off of a zero-phase low-pass filter",
        default=None,
        unit="Hz",
        more="See [filters](../methods/faults.md#filters).",
    )
    highpass: Positive | None = setting("the cut-off of a zero-phase high-pass filter", default=None, unit="Hz")
    resample: Positive | None = setting("a sampling rate to change to before the analysis", default=None, unit="Hz")
    inertial: tuple[Positive, Positive] | None = setting(
        "the inertial subrange of turbulence", default=None, unit="Hz", unset="found from the spectrum"
    )
    split: Annotated[float, Field(strict=True, ge=10)] | None = setting(
        "the length of the windows that a record from below the surface is split into",
        default=None,
        unit="s",
        more="See [long deployments](../methods/below.md#long-deployments).",
    )
    scale: Scale | None = setting(
        "N for a model of 1:N, to add the values at full scale",
        default=None,
        more='It may also be written as `"1:N"`. See [full scale](../tasks/reports.md#full-scale).',
    )
    sea_density: Positive = setting("the density of the water at full scale", default=SEA_DENSITY, unit="kg/m³")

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
    """The [tank] table. `depth` is NaN if a pressure sensor is to measure it."""

    depth: Positive = setting(
        "the still-water depth at the wavemaker",
        default=nan,
        unit="m",
        more="It is required, but a file with no probes may leave it to a [pressure sensor](../methods/below.md).",
    )
    length: Positive | None = setting(
        "the distance from the wavemaker to the beach",
        default=None,
        unit="m",
        more="If it is given, analysis windows end before the reflection from the beach arrives.",
    )
    width: Positive | None = setting(
        "the flume's width, for the damping by the side walls and for cross waves", default=None, unit="m"
    )
    bed: tuple[tuple[Number, Positive], ...] = setting(
        "x and the water depth at each point of the bed, without the beach",
        default=(),
        unit="m",
        unset="level",
        more="Write it as `[[x, water depth], ...]`. The bed is straight between the points and level beyond them, "
        "and it starts at `depth`. Two points with the same x make a vertical face.",
    )
    current: Number = setting(
        "the current, positive in the direction of the waves",
        default=0.0,
        unit="m/s",
        more="It holds where the water is `depth` deep. At other depths it is computed from a constant discharge. "
        "Without this key, the current of a velocimeter or a profiler is used, and `current = 0` ignores "
        "theirs.",
    )
    gravity: Positive = setting("the acceleration of gravity", default=GRAVITY, unit="m/s²")
    density: Annotated[float, Field(strict=True, ge=500, le=2000)] = setting(
        "the density of the water", default=DENSITY, unit="kg/m³"
    )
    atmosphere: Number = setting(
        "the air's pressure in the readings of a pressure sensor",
        default=0.0,
        unit="Pa",
        more="It is about 101325 for an absolute sensor, and 0 for a gauge sensor.",
    )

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
