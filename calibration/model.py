"""The contents of a calibration, and its file. A level is the height of the water on the probe, in metres."""

import json
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from pydantic import (
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from ..plumbing import Floats, InputError, Notice
from ..plumbing.files.paths import PathLike
from ..plumbing.files.reading import read_bytes
from ..plumbing.files.writing import write_file
from ..plumbing.json_documents import to_jsonable
from ..plumbing.notebook import make_data_frame, notebook_html, select_table
from ..plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ..plumbing.version import check_format
from ..tank.setup.units import name_key

FORMAT = 1
# Format 1 has no key for the probe that a warning is about. It stores that probe in these opening words.
_PROBE_WARNING_OPENING = "Probe {name} "
_COLUMN_UNITS = {
    "gain": "m/V",
    "gain_u95": "m/V",
    "offset": "m",
    "offset_u95": "m",
    "middle": "V",
    "max_residual": "m",
    "rms_residual": "m",
    "hysteresis": "m",
    "level": "m",
    "volts": "V",
    "residual": "m",
}
_INDENTED_POINT = re.compile(r'\{\n\s+"level": [^{}]*\}')


def probe_notice(code: str, name: str, predicate: str) -> Notice:
    """Return a warning about one probe, in the form that a calibration file can store. `predicate` follows the name."""
    return Notice(code, _PROBE_WARNING_OPENING.format(name=name) + predicate, subjects=(name,))


class _StoredModel(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class CalibrationPoint(_StoredModel):
    """One reading of a probe at a known `level` (m).

    `residual` (m) is the level minus that of the fitted curve. `rising` says that the water came up to this level.
    A `suspect` point lies far from the curve through the other points.
    """

    level: float
    volts: float
    residual: float
    rising: bool
    suspect: bool = False


class Curve(_StoredModel):
    """The calibration curve of one probe, which converts a voltage V to a level.

    level = gain V + offset + bend[0] (V - middle)² + bend[1] (V - middle)³ + ...

    Attributes
    ----------
    gain, offset : float
        The slope (m/V) and the intercept (m) of the line. For a bent curve, the line is its tangent at `middle`.
    gain_u95, offset_u95 : float or None
        The half-widths of their 95 % intervals. Like all that follow, they are None if they were not measured.
    bend : tuple of float
        The coefficients of the higher powers (m/V², m/V³ and so on). It is empty for a straight line.
    middle : float
        The middle of the calibrated voltages (V).
    max_residual, rms_residual : float or None
        The largest and the root-mean-square distance of the points from the curve (m).
    hysteresis : float or None
        The largest difference between the readings at rising and at falling levels (m).
    verdict : {"good", "poor"} or None
        Whether all residuals are within the tolerance.
    input : str or None
        The input of the device on which the probe was calibrated.
    points : tuple of CalibrationPoint
        The readings, in the order in which they were taken.

    Examples
    --------
    >>> curve = Curve(gain=0.03, offset=-0.01)
    >>> curve.level([0.0, 2.0])
    array([-0.01,  0.05])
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
    def _check_curve(self) -> Self:
        if not self.gain or (self.bend and not self.points):
            raise ValueError("a gain cannot be zero, and a curve with `bend` needs `points`")
        return self

    @property
    def volt_range(self) -> tuple[float, float] | None:
        """The lowest and the highest calibrated voltage, or None if the curve has no points."""
        volts = [point.volts for point in self.points]
        return (min(volts), max(volts)) if volts else None

    def slope(self, volts: ArrayLike) -> Floats:
        """Return the local gain of the curve.

        Parameters
        ----------
        volts : float or array_like
            The probe's output (V).

        Returns
        -------
        float or ndarray
            The slope (m/V). Beyond the calibrated range, it is the slope at the end of that range.
        """
        lowest, highest = self.volt_range or (-np.inf, np.inf)
        from_middle = np.clip(volts, lowest, highest) - self.middle
        return polynomial.polyval(from_middle, polynomial.polyder([0, self.gain, *self.bend]))

    def level(self, volts: ArrayLike) -> Floats:
        """Convert voltages to levels.

        Beyond the calibrated range, a bent curve continues as a straight line, because a polynomial may turn there.

        Parameters
        ----------
        volts : float or array_like
            The probe's output (V).

        Returns
        -------
        float or ndarray
            The level (m).
        """
        volts = np.asarray(volts, dtype=float)
        if not (self.bend and self.volt_range):
            return self.gain * volts + self.offset
        in_range = np.clip(volts, *self.volt_range)
        higher_terms = polynomial.polyval(in_range - self.middle, [0, 0, *self.bend])
        extrapolation = self.slope(in_range) * (volts - in_range)
        return self.gain * in_range + self.offset + higher_terms + extrapolation


class Calibration(_StoredModel):
    """The curves of the probes that were calibrated together. Create one with `fit_calibration` or `fit_files`.

    Attributes
    ----------
    id : str
        A unique identifier.
    time : datetime
        When the calibration was made, with its time zone.
    probes : dict of Curve
        The curve of each probe, by name.
    operator, notes, method, software : str
        Who made it, any remarks, the source of the readings, and the version of wavetank.
    water_temperature : float or None
        The temperature of the water (°C).
    simulated : bool
        Whether it was made on the simulated flume.
    tolerance : float
        The largest residual of a good curve, as a fraction of the span of the levels.
    warnings : tuple of Notice
        The warnings from the fit.

    Examples
    --------
    >>> calibration = fit_calibration([-0.05, 0.0, 0.05], {"WP 1": [1.0, 2.0, 3.0]}, water_temperature=18)
    >>> round(calibration.find_curve("wp1").gain, 6), calibration.water_temperature
    (0.05, 18.0)
    """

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

    @field_serializer("warnings")
    def _store_warnings(self, warnings: tuple[Notice, ...]) -> list[dict[str, str]]:
        return to_jsonable(warnings)

    @field_validator("warnings")
    @classmethod
    def _restore_subjects(cls, warnings: tuple[Notice, ...], info: ValidationInfo) -> tuple[Notice, ...]:
        """Give each stored warning the subject that `probe_notice` gave it."""
        # One name may begin with another, so the longest is tried first.
        names = sorted(info.data.get("probes", ()), key=len, reverse=True)
        restored = []
        for warning in warnings:
            subjects = [name for name in names if warning.message.startswith(_PROBE_WARNING_OPENING.format(name=name))]
            restored.append(replace(warning, subjects=warning.subjects or tuple(subjects[:1])))
        return tuple(restored)

    @property
    def when(self) -> str:
        """The date and the time of the calibration, as text."""
        return f"{self.time:%Y-%m-%d %H:%M}"

    def find_curve(self, probe: str) -> Curve | None:
        """Find the curve of a probe.

        Parameters
        ----------
        probe : str
            The name of the probe. Case and spaces are ignored.

        Returns
        -------
        Curve or None
            The curve, or None if the probe was not calibrated.
        """
        if probe in self.probes:
            return self.probes[probe]
        return next((curve for name, curve in self.probes.items() if name_key(name) == name_key(probe)), None)

    def warning_codes(self, probe: str) -> set[str]:
        """Return the codes of the warnings about one probe.

        Parameters
        ----------
        probe : str
            The name of the probe. Case and spaces are ignored.

        Returns
        -------
        set of str
            The codes.
        """
        return {warning.code for warning in self.warnings if name_key(probe) in map(name_key, warning.subjects)}

    def hours_from(self, time: datetime) -> float:
        """Return how long before or after a given time the calibration was made.

        Parameters
        ----------
        time : datetime
            A time with a time zone.

        Returns
        -------
        float
            The interval (h), which is never negative.
        """
        return abs((self.time - time).total_seconds()) / 3600

    def to_pandas(self, table: str = "curves") -> Any:
        """Convert the calibration to a pandas data frame.

        Parameters
        ----------
        table : {"curves", "points"}, optional
            Whether to give one row for each probe, or one for each reading.

        Returns
        -------
        pandas.DataFrame
            The table, with the probe as its index. `attrs["units"]` has the units of the columns.
        """
        curves = []
        points = []
        for name, curve in self.probes.items():
            curves.append({"probe": name, **curve.model_dump(exclude={"points"})})
            points += [{"probe": name, **point.model_dump()} for point in curve.points]
        rows = select_table({"curves": curves, "points": points}, table)
        return make_data_frame(rows, _COLUMN_UNITS, "probe", id=self.id, simulated=self.simulated)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that a calibration file holds, and that `calibrate fit --json` prints."""
        return {"format": FORMAT, **self.model_dump(mode="json")}

    def to_json(self) -> str:
        """Return the text of a calibration file. Each point is on one line."""
        text = json.dumps(self.to_dict(), indent=2)
        return _INDENTED_POINT.sub(lambda point: " ".join(point[0].split()), text) + "\n"

    def _repr_html_(self) -> str:
        rows = []
        for name, curve in self.probes.items():
            values = (curve.gain, curve.gain_u95, curve.offset, curve.max_residual)
            in_millimetres = (format_number(value, 3, 1000) for value in values)
            rows.append((name, curve.verdict or EMPTY_CELL, *in_millimetres, str(len(curve.points))))
        header = ("Probe", "Verdict", "Gain\nmm/V", "± (95 %)\nmm/V", "Offset\nmm", "Largest residual\nmm", "Points")
        heading = f"Calibration of {self.when}. {self.notes}"
        if self.simulated:
            heading = f"SIMULATED. {heading}"
        return notebook_html(heading, [TextTable("Curves", header, rows, words=2)], self.warnings)


class FailedCheck(_StoredModel):
    """The record of a `calibrate check` in which the `failed` probes disagreed with their calibration."""

    time: AwareDatetime
    simulated: bool
    failed: tuple[str, ...]


def calibration_from_dict(document: Any, source: str) -> Calibration:
    """Return the calibration that a stored document describes. `source` names its file in messages."""
    if not isinstance(document, dict) or "probes" not in document or not isinstance(document.get("format"), int):
        raise InputError(f"{source}: this is not a calibration. Make one with `wavetank calibrate fit` or `run`.")
    check_format(document["format"], FORMAT, source)
    try:
        return Calibration.model_validate(document)
    except ValidationError as failure:
        error = failure.errors()[0]
        keys = " ".join(map(str, error["loc"]))
        raise InputError(f"{source}, {keys}: {error['msg']}. Restore the file, or fit it again.") from None


def read_calibration(path: PathLike) -> Calibration:
    """Read a calibration file.

    Parameters
    ----------
    path : str or Path
        A JSON file from `write_calibration` or from `wavetank calibrate`.

    Returns
    -------
    Calibration
        The calibration.

    Examples
    --------
    >>> path = write_calibration(fit_calibration([0.0, 0.05, 0.1], {"A": [1.0, 2.0, 3.0]}), "monday.json")
    >>> round(read_calibration("monday.json").probes["A"].gain, 6)
    0.05
    """
    path = Path(path)
    content = read_bytes(path)
    try:
        document = json.loads(content)
    except ValueError as error:
        place = f"{path}, line {error.lineno}" if isinstance(error, json.JSONDecodeError) else path
        raise InputError(
            f"{place}: this is not a calibration file, or it is damaged, or it is not saved as UTF-8. "
            "To make one from a table of levels, use `wavetank calibrate fit` with --out."
        ) from None
    return calibration_from_dict(document, str(path))


def write_calibration(calibration: Calibration, path: PathLike) -> Path:
    """Write a calibration to a new JSON file.

    Parameters
    ----------
    calibration : Calibration
        The calibration.
    path : str or Path
        The file. An existing file is never replaced, because results may depend on it.

    Returns
    -------
    Path
        The file.

    Examples
    --------
    >>> calibration = fit_calibration([0.0, 0.05, 0.1], {"A": [1.0, 2.0, 3.0]})
    >>> write_calibration(calibration, "monday.json").name
    'monday.json'
    """
    if Path(path).exists():
        raise InputError(f"{path} exists already, and a calibration is never overwritten. Give another name.")
    return write_file(path, calibration.to_json())
