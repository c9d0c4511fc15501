"""What a calibration holds, and its file. Levels are metres of water on the probe, upwards."""

import json
import re
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError, model_validator

from ..plumbing import Floats, InputError, Notice
from ..plumbing.files.paths import PathLike
from ..plumbing.files.reading import read_bytes
from ..plumbing.files.text import decode_text
from ..plumbing.files.writing import write_file
from ..plumbing.notebook import make_data_frame, notebook_html, select_table
from ..plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ..plumbing.version import check_format
from ..tank.setup.units import name_key

_UNITS: dict[str, str] = dict.fromkeys(
    ("offset", "offset_u95", "max_residual", "rms_residual", "hysteresis", "level", "residual"), "m"
)
_UNITS |= {"gain": "m/V", "gain_u95": "m/V", "volts": "V", "middle": "V"}
FORMAT = 1


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class CalibrationPoint(_Stored):
    """One reading. `residual` is its level less the curve's; `rising` says that the water came up to it."""

    level: float
    volts: float
    residual: float
    rising: bool
    suspect: bool = False


class Curve(_Stored):
    """One probe's level = gain × volts + offset, plus `bend`; what was not measured is None.

    `bend` has the coefficients of (volts - `middle`)², ³ and so on, so gain and offset are those at `middle`.
    """

    gain: float
    offset: float
    gain_u95: float | None = None
    offset_u95: float | None = None
    bend: tuple[float, ...] = ()
    middle: float = 0.0
    max_residual: float | None = None
    rms_residual: float | None = None
    hysteresis: float | None = None
    verdict: Literal["good", "poor"] | None = None
    input: str | None = None
    points: tuple[CalibrationPoint, ...] = Field(default=(), repr=False)

    @model_validator(mode="after")
    def _has_a_gain(self) -> Self:
        if not self.gain or (self.bend and not self.points):
            raise ValueError("a gain cannot be zero, and a curve with `bend` needs `points`")
        return self

    @property
    def volt_range(self) -> tuple[float, float] | None:
        """The least and the most that it was calibrated at."""
        volts = [point.volts for point in self.points]
        return (min(volts), max(volts)) if volts else None

    def slope(self, volts: ArrayLike) -> Floats:
        """Metres a volt at these volts."""
        inside = np.clip(volts, *(self.volt_range or (-np.inf, np.inf))) - self.middle
        return polynomial.polyval(inside, polynomial.polyder([0, self.gain, *self.bend]))

    def level(self, volts: ArrayLike) -> Floats:
        """Metres. Beyond its points a bent curve goes straight on, since a polynomial there can do anything."""
        volts = np.asarray(volts, dtype=float)
        if not (self.bend and self.volt_range):
            return self.gain * volts + self.offset
        inside = np.clip(volts, *self.volt_range)
        bent = polynomial.polyval(inside - self.middle, [0, 0, *self.bend])
        return self.gain * inside + self.offset + bent + self.slope(inside) * (volts - inside)


class Calibration(_Stored):
    """The curves of one sitting, by probe. The water's temperature is in °C, and `tolerance` a share of the span."""

    id: str
    time: AwareDatetime
    operator: str = ""
    water_temperature: float | None = None
    notes: str = ""
    method: str = ""
    simulated: bool = False
    software: str = ""
    tolerance: float = 0.01
    probes: dict[str, Curve]
    warnings: tuple[Notice, ...] = ()

    def find_curve(self, probe: str) -> Curve | None:
        """A probe's curve, whatever the case and spaces of its name."""
        key = name_key(probe)
        return self.probes.get(probe) or next((c for name, c in self.probes.items() if name_key(name) == key), None)

    def doubts_on(self, probe: str) -> set[str]:
        """The codes of its warnings on this probe."""
        own = [name for name, curve in self.probes.items() if curve is self.find_curve(probe)]
        return {warning.code for warning in self.warnings if warning.message.startswith(f"Probe {own[0]} ")}

    @property
    def when(self) -> str:
        """Its time, for a sentence."""
        return f"{self.time:%Y-%m-%d %H:%M}"

    def hours_from(self, time: datetime) -> float:
        """How long before or after that time it was made."""
        return abs((self.time - time).total_seconds()) / 3600

    def to_pandas(self, table: str = "curves") -> Any:
        """A data frame of the `curves` or of the `points`. `attrs["units"]` has the columns' units."""
        curves = [{"probe": name, **curve.model_dump(exclude={"points"})} for name, curve in self.probes.items()]
        points = [{"probe": name, **p.model_dump()} for name, curve in self.probes.items() for p in curve.points]
        rows = select_table({"curves": curves, "points": points}, table)
        return make_data_frame(rows, _UNITS, "probe", id=self.id, simulated=self.simulated)

    def _repr_html_(self) -> str:
        keys = ("gain", "gain_u95", "offset", "max_residual")
        rows = [
            (
                name,
                curve.verdict or EMPTY_CELL,
                *(format_number(getattr(curve, key), 3, 1000) for key in keys),
                str(len(curve.points)),
            )
            for name, curve in self.probes.items()
        ]
        header = ("Probe", "Verdict", "Gain\nmm/V", "± (95 %)\nmm/V", "Offset\nmm", "Largest residual\nmm", "Points")
        heading = f"{'SIMULATED. ' * self.simulated}Calibration of {self.when}. {self.notes}"
        return notebook_html(heading, [TextTable("Curves", header, rows, words=2)], self.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The document of its file, and of `calibrate fit --json`."""
        return {"format": FORMAT, **self.model_dump(mode="json")}

    def to_json(self) -> str:
        """The same as text, with each point on one line."""
        text = json.dumps(self.to_dict(), indent=2)
        return re.sub(r'\{\n\s+"level": [^{}]*\}', lambda point: " ".join(point[0].split()), text) + "\n"


class FailedCheck(_Stored):
    """That `calibrate check` found these probes off their calibration."""

    time: AwareDatetime
    simulated: bool
    failed: tuple[str, ...]


def from_dict(document: Any, source: str) -> Calibration:
    """A calibration from its document, wherever that was stored."""
    if not isinstance(document, dict) or "probes" not in document or not isinstance(document.get("format"), int):
        raise InputError(f"{source}: this is not a calibration. Make one with `wavetank calibrate fit` or `run`.")
    check_format(document["format"], FORMAT, source)
    try:
        return Calibration.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        where = " ".join(map(str, fault["loc"]))
        raise InputError(f"{source}, {where}: {fault['msg']}. Restore the file, or fit it again.") from None


def read_calibration(path: PathLike) -> Calibration:
    """Read a calibration's file."""
    path = Path(path)
    try:
        return from_dict(json.loads(decode_text(read_bytes(path), path)), str(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: this is not a calibration file, or it is damaged. "
            "To make one from a table of levels, use `wavetank calibrate fit` with --out."
        ) from None


def write_calibration(calibration: Calibration, path: PathLike) -> Path:
    """Write a new file. One that exists is never replaced: results may rest on it."""
    if Path(path).exists():
        raise InputError(f"{path} exists already, and a calibration is never overwritten. Give another name.")
    return write_file(path, calibration.to_json())
