"""The one form that every recording takes, whatever it was read from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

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
from ...plumbing.notebook import import_optional, make_data_frame, notebook_html
from ...plumbing.text_table import TextTable, unique_names
from ..setup.units import split_unit, unit_symbol
from .run_log import RunLog

# A record has this line in its `read_as` if wavetank has put its probes into metres.
CONVERTED = "probes converted to metres by wavetank"


@dataclass(frozen=True)
class Channel:
    """One column of a record. `column` is its place in the file, counted from 1.

    From a device, it also has the `input` that it is wired to, the `range` that it can read, and the `lag` (s) by
    which each of its samples is taken after the sample's time. `aliases` are other names that it answers to.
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
    """A velocimeter or a profiler, as its file describes it. `axes` are `beam`, `instrument` or `earth`.

    A velocimeter has the channels u, v and w. A profiler has cells at `ranges` (m), and channels such as
    `beam 1 cell 1`. Its `beams` lean `beam_angle` (degrees) towards +x, -x, +y and -y, and a fifth may be vertical.
    Velocities times `outward` are away from the head.
    """

    make: str
    axes: str
    ranges: tuple[float, ...] = ()
    beam_angle: float = 25.0
    beams: tuple[int, ...] = ()
    outward: int = 1
    upward: bool = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """Evenly spaced samples as they were recorded: a row of `values` per channel, NaN where one is missing.

    It is not `complete` if it was cut off. `run` is all else that was recorded with it, and `amendments` what was
    decided about it afterwards. `read_as` says how its file was understood, and `meter` what instrument wrote it.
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

    def __post_init__(self) -> None:
        view = self.values.view()
        view.flags.writeable = False
        object.__setattr__(self, "values", view)

    @property
    def sha256(self) -> str | None:
        """Of its file as it was read; None for arrays."""
        return self.fingerprint.sha256

    @property
    def samples(self) -> int:
        """The number of samples in each channel."""
        return self.values.shape[1]

    @property
    def time(self) -> Floats:
        """The time of each sample, in seconds on the record's own clock."""
        return self.start + np.arange(self.samples) / self.rate

    def _columns(self) -> dict[str, tuple[Floats, str]]:
        """Each channel's values and unit, by a name that no other has."""
        names = unique_names((each.name or f"column {each.column}" for each in self.channels), taken=["time"])
        return {name: (row, each.unit or "") for name, row, each in zip(names, self.values, self.channels, strict=True)}

    def _about(self) -> dict[str, Any]:
        return {"source": self.source, "rate": self.rate, "warnings": " ".join(each.code for each in self.warnings)}

    def to_pandas(self) -> Any:
        """A data frame with a column for each channel, against time. `attrs["units"]` has their units."""
        columns = {"time": (self.time, "s")} | self._columns()
        values, units = ({name: own[part] for name, own in columns.items()} for part in (0, 1))
        return make_data_frame(values, units, "time", **self._about())  # type: ignore[arg-type]

    def to_xarray(self) -> Any:
        """A dataset with a variable for each channel, against time, each with its `units`."""
        channels = {
            name: ("time", row, {"units": unit} if unit else {}) for name, (row, unit) in self._columns().items()
        }
        return import_optional("xarray").Dataset(channels, {"time": ("time", self.time, {"units": "s"})}, self._about())

    def _repr_html_(self) -> str:
        rows = [
            (
                name,
                unit,
                *(f"{end.reduce(row, initial=np.nan):.4g}" for end in (np.fmin, np.fmax)),
                str(np.isnan(row).sum()),
            )
            for name, (row, unit) in self._columns().items()
        ]
        size = f"{format_count(self.samples, 'sample')} at {self.rate:.7g} Hz, from {self.start:g} s"
        table = TextTable("Channels", ("Name", "Unit", "Lowest", "Highest", "Missing samples"), rows, words=2)
        return notebook_html(f"{self.source}: {size}", [table], self.warnings)

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, ArrayLike], *, rate: float, unit: str | None = None, start: float = 0.0
    ) -> Self:
        """A record from a copy of one array per name, sampled at `rate` (Hz).

        `unit` is that of every array whose name has none in brackets.
        """
        channels, rows = [], []
        for column, (label, array) in enumerate(named_items("arrays", arrays), start=1):
            name, own_unit = split_unit(str(label))
            channels.append(Channel(name, own_unit or (unit and (unit_symbol(unit) or unit)), column))
            try:
                rows.append(np.ma.filled(np.ma.asarray(array, dtype=float), np.nan))
            except (TypeError, ValueError):
                raise InputError(f"Array {label!r} holds something other than numbers. Give numbers.") from None
        if len({row.shape for row in rows}) != 1 or rows[0].ndim != 1 or not rows[0].size:
            shapes = join_names(f"{c.name} {row.shape}" for c, row in zip(channels, rows, strict=True))
            raise InputError(f"Give one-dimensional arrays of equal length, by name. Found: {shapes or 'no arrays'}.")
        rate, start = float(require_positive("rate", rate)), float(require_finite("start", start))
        return cls(channels=tuple(channels), values=np.array(rows), rate=rate, start=start)
