"""The Record, which is the form that every recording takes, whatever it was read from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import (
    Floats,
    InputError,
    Notice,
    format_count,
    join_names,
    named_items,
    require_finite,
    require_positive,
)
from ...plumbing.files.fingerprint import Fingerprint
from ...plumbing.notebook import make_data_frame, notebook_html
from ...plumbing.text_table import TextTable, unique_names
from ..setup.units import split_unit, unit_symbol
from .run_log import RunLog

# A record has this line in its `read_as` if wavetank has converted its probes to metres.
CONVERTED = "probes converted to metres by wavetank"
# A netCDF archive is known by this attribute, which holds its format number.
ARCHIVE_MARK = "wavetank_archive_format"
# Samples of different rates are taken at the same time if their times (s) agree to this many decimals.
_TIME_DECIMALS = 9
_SHARED_FIELDS = ("source", "fingerprint", "warnings", "read_as", "amendments", "cameras", "archive")


@dataclass(frozen=True)
class Channel:
    """The description of one column of a record.

    Attributes
    ----------
    name : str
        The name of the column, without its unit.
    unit : str or None
        The unit, if the file or the device gives one.
    column : int
        The position of the column in its file, counted from 1.
    input : str or None
        The input of the device that the sensor is wired to.
    range : (float, float) or None
        The lowest and the highest value that the device can read, in `unit`.
    lag : float
        How long after its nominal time each sample was taken (s).
    aliases : tuple of str
        Other names by which a tank file can refer to the column.

    Examples
    --------
    >>> channel = Record.from_arrays({"WP 1 [mm]": [0.0, 1.0]}, rate=50).channels[0]
    >>> channel.name, channel.unit
    ('WP 1', 'mm')
    """

    name: str
    unit: str | None
    column: int = 0
    input: str | None = None
    range: tuple[float, float] | None = None
    lag: float = 0.0
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Meter:
    """An acoustic Doppler velocimeter or profiler, as its file describes it.

    A velocimeter has the channels u, v and w. A profiler has channels such as `beam 1 cell 1`.

    Attributes
    ----------
    make : str
        The manufacturer or the model.
    axes : {"beam", "instrument", "earth"}
        The axes of the velocities.
    ranges : tuple of float
        The distance of each cell of a profiler from its head (m).
    beam_angle : float
        The angle by which the slanted beams lean (degrees).
    beams : tuple of int
        The numbers of the beams that lean towards +x, -x, +y and -y. A fifth beam is vertical.
    outward : int
        The sign that makes a velocity positive away from the head.
    upward : bool
        Whether the head points upwards.
    """

    make: str
    axes: str
    ranges: tuple[float, ...] = ()
    beam_angle: float = 25.0
    beams: tuple[int, ...] = ()
    outward: int = 1
    upward: bool = True


@dataclass(frozen=True)
class Archive:
    """What a netCDF archive holds besides its record.

    Attributes
    ----------
    tank : str
        The text of the tank file.
    source, sha256 : str
        The name and the checksum of the file that was exported. A record of arrays has no checksum.
    attributes : dict
        The attributes that the user gave, such as the title.
    """

    tank: str
    source: str
    sha256: str | None
    attributes: Mapping[str, str | float]


class _NamedColumn(NamedTuple):
    name: str
    unit: str
    values: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """The evenly spaced samples of one run, as they were recorded.

    Create one with `read_record` or `Record.from_arrays`. Its values cannot be changed.

    Attributes
    ----------
    channels : tuple of Channel
        The name and the unit of each row of `values`.
    values : ndarray
        The samples, with one row for each channel. A missing sample is NaN.
    rate : float
        The sampling rate (Hz).
    start : float
        The time of the first sample (s).
    source : str
        The name of the file.
    warnings : tuple of Notice
        The warnings from recording and from reading the file.
    complete : bool
        False if the recording or the file was cut off.
    run : RunLog or None
        Everything else that wavetank stored with a run of its own.
    read_as : tuple of str
        Notes on how the file was understood.
    amendments : tuple of dict
        Later decisions about the record, such as an applied calibration.
    meter : Meter or None
        The velocimeter or profiler that wrote the file.
    other_rates : tuple of Record
        The channels that were sampled at other rates, with one Record for each rate. They are on the same clock,
        and each has the source, the warnings and the amendments of the whole.
    cameras : tuple of Record
        The motion-capture files whose channels were interpolated into this record, each at its own rate.
    archive : Archive or None
        The tank and the origin of a record that was read from a netCDF archive.

    Examples
    --------
    >>> record = Record.from_arrays({"A": [0.0, 0.01, 0.0], "B": [0.01, 0.0, -0.01]}, rate=2, unit="m")
    >>> record.values.shape
    (2, 3)
    >>> record.time
    array([0. , 0.5, 1. ])
    """

    channels: tuple[Channel, ...]
    values: Floats = field(repr=False)
    rate: float
    start: float = 0.0
    source: str = "arrays"
    fingerprint: Fingerprint = field(default_factory=Fingerprint, repr=False)
    warnings: tuple[Notice, ...] = ()
    complete: bool = True
    run: RunLog | None = field(default=None, repr=False)
    read_as: tuple[str, ...] = field(default=(), repr=False)
    amendments: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    meter: Meter | None = field(default=None, repr=False)
    other_rates: tuple["Record", ...] = field(default=(), repr=False)
    cameras: tuple["Record", ...] = field(default=(), repr=False)
    archive: Archive | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        read_only = self.values.view()
        read_only.flags.writeable = False
        object.__setattr__(self, "values", read_only)
        # All the rates are of one recording, so that a calibration that is applied to it holds for each.
        shared = {name: getattr(self, name) for name in _SHARED_FIELDS}
        object.__setattr__(self, "other_rates", tuple(replace(part, **shared) for part in self.other_rates))

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, ArrayLike], *, rate: float, unit: str | None = None, start: float = 0.0
    ) -> Self:
        """Make a record from copies of your own arrays.

        Parameters
        ----------
        arrays : dict or DataFrame
            One-dimensional arrays of equal length, by name. A name may give the unit, as in `A [mm]`.
        rate : float
            The sampling rate (Hz).
        unit : str, optional
            The unit of every array whose name gives none.
        start : float, optional
            The time of the first sample (s).

        Returns
        -------
        Record
            The record. Masked values become NaN.
        """
        default_unit = unit and (unit_symbol(unit) or unit)
        channels = []
        rows = []
        for column, (label, array) in enumerate(named_items("arrays", arrays), start=1):
            name, unit_in_label = split_unit(str(label))
            channels.append(Channel(name, unit_in_label or default_unit, column))
            try:
                rows.append(np.ma.filled(np.ma.asarray(array, dtype=float), np.nan))
            except (TypeError, ValueError):
                raise InputError(f"Array {label!r} holds something other than numbers. Give numbers.") from None
        if len({row.shape for row in rows}) != 1 or rows[0].ndim != 1 or not rows[0].size:
            shapes = join_names(f"{channel.name} {row.shape}" for channel, row in zip(channels, rows, strict=True))
            raise InputError(f"Give one-dimensional arrays of equal length, by name. Found: {shapes or 'no arrays'}.")
        return cls(
            channels=tuple(channels),
            values=np.array(rows),
            rate=float(require_positive("rate", rate)),
            start=float(require_finite("start", start)),
        )

    @property
    def sha256(self) -> str | None:
        """The checksum of the record's file. It is None for arrays, and if the file has changed since it was read."""
        return self.fingerprint.sha256

    @property
    def own_tank(self) -> str | None:
        """The text of the tank file that a run file or a netCDF archive holds. Any other record has None."""
        holder = self.archive or self.run
        return holder.tank if holder else None

    @property
    def parts(self) -> tuple["Record", ...]:
        """The record itself, followed by its `other_rates`."""
        return (self, *self.other_rates)

    @property
    def samples(self) -> int:
        """The number of samples in each channel."""
        return self.values.shape[1]

    @property
    def time(self) -> Floats:
        """The time of each sample (s), on the record's own clock."""
        return self.start + np.arange(self.samples) / self.rate

    def overlaps(self, other: "Record") -> bool:
        """Return whether both records have samples in some of the same time.

        Parameters
        ----------
        other : Record
            A record on the same clock, such as one of the `other_rates`.
        """
        ends = [record.start + record.samples / record.rate for record in (self, other)]
        return max(self.start, other.start) < min(ends)

    def to_pandas(self) -> Any:
        """Convert the record to a pandas data frame.

        Returns
        -------
        pandas.DataFrame
            One column for each channel, with the time (s) as the index. `attrs["units"]` has the units. With several
            rates, the index has the times of all, and a channel is NaN between its own samples.
        """
        columns_by_part = self._named_columns()
        columns = [column for of_part in columns_by_part for column in of_part]
        units = {"time": "s"} | {column.name: column.unit for column in columns}
        if not self.other_rates:
            values = {"time": self.time} | {column.name: column.values for column in columns}
            return make_data_frame(values, units, "time", **self._attributes())
        times = [part.time.round(_TIME_DECIMALS) for part in self.parts]
        values = {"time": np.unique(np.concatenate(times))}
        for time, of_part in zip(times, columns_by_part, strict=True):
            rows = np.searchsorted(values["time"], time)
            for column in of_part:
                values[column.name] = np.full(values["time"].size, np.nan)
                values[column.name][rows] = column.values
        return make_data_frame(values, units, "time", **self._attributes())

    def to_xarray(self) -> Any:
        """Convert the record to an xarray dataset.

        Returns
        -------
        xarray.Dataset
            One variable for each channel, along the dimension `time` (s). Each has the attribute `units`. Each other
            rate has a dimension of its own, such as `time_1000Hz`.
        """
        variables = {}
        coordinates = {}
        for part, dimension, columns in zip(self.parts, time_names(self), self._named_columns(), strict=True):
            coordinates[dimension] = (dimension, part.time, {"units": "s"})
            for name, unit, values in columns:
                variables[name] = (dimension, values, {"units": unit} if unit else {})
        import xarray  # It is slow to import.

        return xarray.Dataset(variables, coordinates, self._attributes())

    def _named_columns(self) -> list[list[_NamedColumn]]:
        """Return the channels of each rate, under names that are all different."""
        labels = (channel.name or f"column {channel.column}" for part in self.parts for channel in part.channels)
        names = iter(unique_names(labels, taken=time_names(self)))
        columns_by_part = []
        for part in self.parts:
            pairs = zip(part.channels, part.values, strict=True)
            columns_by_part.append([_NamedColumn(next(names), channel.unit or "", values) for channel, values in pairs])
        return columns_by_part

    def _attributes(self) -> dict[str, Any]:
        codes = " ".join(notice.code for notice in self.warnings)
        return {"source": self.source, "rate": self.rate, "warnings": codes}

    def _size(self) -> str:
        return f"{format_count(self.samples, 'sample')} at {self.rate:.7g} Hz, from {self.start:g} s"

    def _repr_html_(self) -> str:
        tables = []
        for part, columns in zip(self.parts, self._named_columns(), strict=True):
            rows = []
            for name, unit, values in columns:
                lowest = np.fmin.reduce(values, initial=np.nan)
                highest = np.fmax.reduce(values, initial=np.nan)
                rows.append((name, unit, f"{lowest:.4g}", f"{highest:.4g}", str(np.isnan(values).sum())))
            title = "Channels" if part is self else f"Channels with {part._size()}"
            tables.append(TextTable(title, ("Name", "Unit", "Lowest", "Highest", "Missing samples"), rows, words=2))
        return notebook_html(f"{self.source}: {self._size()}", tables, self.warnings)


def rate_tags(record: Record) -> list[str]:
    """Return a name for each of the record's `other_rates`, such as `1000Hz`, that can be a part of any other name."""
    return unique_names(re.sub(r"\W", "_", f"{part.rate:.7g}Hz") for part in record.other_rates)


def time_names(record: Record) -> list[str]:
    """Return the name of the time axis of each of the record's `parts`."""
    return ["time", *(f"time_{tag}" for tag in rate_tags(record))]
