"""Reading and checking a blade and its polars, from tables such as CSV or from the files of AeroDyn."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, InputError, Notice, WithNotices, join_names
from ...tank.readers.spreadsheets import read_candidate_tables
from ...tank.setup.units import METRES_PER
from ...theory.rotor.elements import Polar
from .aerodyn import AeroDynFile, BladeStations, PolarFile, parse_number, read_columns

# These are the headings that each column may have. The first three columns of each table are needed.
_BLADE_HEADINGS = {
    "radius": ("r", "radius", "rad_coord"),
    "chord": ("c", "chord"),
    "twist": ("twist", "beta", "theta", "pitch"),
    "polar": ("polar", "airfoil", "aerofoil", "blafid"),
}
_POLAR_HEADINGS = {
    "alpha": ("alpha", "aoa", "α", "angle", "angle_of_attack"),
    "cl": ("cl", "c_l", "lift"),
    "cd": ("cd", "c_d", "drag"),
}
_MAX_HEADER_ROWS = 50
_ANGLE_UNITS = {"deg": "degrees", "degree": "degrees", "°": "degrees", "rad": "radians", "radian": "radians"}
# A heading is a name and perhaps a unit, as in `twist [deg]`, `chord_mm` or `r/R`.
_HEADING = re.compile(r"(.*?)(?:\s*[\[(](.*)[\])]|[_ ](m|mm|cm|deg|degrees|rad|radians)|(/r))?")
# This matches a comment, and XFOIL's rule below the header. A spreadsheet's #REF! is neither.
_NOT_A_ROW = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)|--")
# No aerofoil's lift rises by this much in a degree, and every aerofoil's does in a radian.
_MAX_LIFT_PER_DEGREE = 1.0
# A flat plate across the flow has a drag coefficient of about 2.
_MAX_DRAG = 5.0


class _ColumnHeading(NamedTuple):
    """The place of a column, counted from 0, and the unit in its heading."""

    column: int
    unit: str


class _NumberColumn(NamedTuple):
    """The numbers in a column, and their unit in lower case. The unit is empty if the file gives none."""

    values: Floats
    unit: str


def _match_headings(row: list[str], headings: Mapping[str, tuple[str, ...]]) -> dict[str, _ColumnHeading]:
    """Return the first column in a row that has one of the headings of each key."""
    key_of_heading = {heading: key for key, spellings in headings.items() for heading in spellings}
    matches = {}
    for column, cell in enumerate(row):
        parts = _HEADING.fullmatch(cell.casefold().lstrip("#! "))
        key = key_of_heading.get(parts[1].replace(" ", "_")) if parts else None
        if parts and key:
            matches.setdefault(key, _ColumnHeading(column, parts[2] or parts[3] or parts[4] or ""))
    return matches


def _read_below_header(
    path: Path, rows: list[list[str]], header_index: int, headings: Mapping[str, _ColumnHeading]
) -> dict[str, _NumberColumn]:
    """Read the columns below a header. The first row there may give their units."""
    width = len(rows[header_index])
    rows_by_line = {}
    for line, row in enumerate(rows[header_index + 1 :], start=header_index + 2):
        cells = row + [""] * width
        if any(cells[heading.column] for heading in headings.values()) and not _NOT_A_ROW.match(cells[0]):
            rows_by_line[line] = cells
    units = [""] * width
    first_line = min(rows_by_line, default=None)
    if first_line and not any(re.search(r"\d", cell) for cell in rows_by_line[first_line]):
        units = [cell.strip("[]()-").casefold() for cell in rows_by_line.pop(first_line)]
    for line, cells in rows_by_line.items():
        if any(cells[width:]):
            raise InputError(f"{path}, line {line}: it has more cells than the header. Use a decimal point.")
    columns = {}
    for key, (column, unit) in headings.items():
        values = [parse_number(cells[column], f"{path}, line {line}, {key}") for line, cells in rows_by_line.items()]
        columns[key] = _NumberColumn(np.array(values), unit or units[column])
    return columns


def _read_named_columns(path: Path, headings: Mapping[str, tuple[str, ...]]) -> dict[str, _NumberColumn]:
    """Find the header of a table in a text file or a workbook, and read the columns that have these headings."""
    needed = list(headings)[:3]
    tables = read_candidate_tables(path)
    split_at_spaces = [" ".join(row).replace("# ", "#").split() for row in tables[-1]]
    for rows in [*tables, split_at_spaces]:
        for index, row in enumerate(rows[:_MAX_HEADER_ROWS]):
            matches = _match_headings(row, headings)
            if matches.keys() >= set(needed):
                return _read_below_header(path, rows, index, matches)
    raise InputError(
        f"{path}: no header has the columns {join_names(needed)}. Name them so, or give a file of AeroDyn 13 to 15."
    )


def _angle_unit(stated: str, default: str | None, path: Path) -> str | None:
    """Return `degrees` or `radians` as the header states, or else the rotor file's `default`."""
    if not stated:
        return default
    if stated.removesuffix("s") not in _ANGLE_UNITS:
        raise InputError(f"{path}: an angle is in {stated!r}. Give it in deg or rad.")
    return _ANGLE_UNITS[stated.removesuffix("s")]


def _unknown_unit_error(path: Path, evidence: str) -> InputError:
    return InputError(
        f'{path}: {evidence}, which suggests radians, but the header gives no unit. Add angles = "radians" or '
        'angles = "degrees" to [rotor].'
    )


def _in_metres(column: _NumberColumn, radius: float, path: Path) -> Floats:
    """Convert a length, which may be a fraction of the rotor's `radius`."""
    metres_per = METRES_PER | {"": 1.0, "/r": radius}
    if column.unit not in metres_per:
        raise InputError(f"{path}: a length is in {column.unit!r}. Give it in m or mm, or as r/R and c/R.")
    return column.values * metres_per[column.unit]


def _twist_in_radians(column: _NumberColumn, angles: str | None, path: Path) -> WithNotices[Floats]:
    """Convert the twist. If it is small enough to be radians, its unit is never guessed."""
    unit = _angle_unit(column.unit, angles, path)
    largest = float(np.abs(column.values).max(initial=0))
    may_be_radians = 0 < largest <= np.pi / 2
    evidence = f"the largest twist is {largest:.3g}"
    if may_be_radians and not unit:
        raise _unknown_unit_error(path, evidence)
    right_angle = np.pi / 2 if unit == "radians" else 90
    if largest > 1.001 * right_angle:
        raise InputError(f"{path}: {evidence} {unit or 'degrees'}, which is over a right angle. Check its unit.")
    if unit == "radians":
        return column.values, []
    notices = []
    if may_be_radians:
        message = f"{path}: {evidence} degrees. That is very little for a rotor. Check that it is not radians."
        notices.append(Notice("small_twist", message))
    return np.radians(column.values), notices


def read_blade(path: Path, hub: float, radius: float, angles: str | None) -> WithNotices[BladeStations]:
    """Read the stations of a blade. `angles` is the unit of the twist in a table whose header gives none."""
    blade = AeroDynFile(path).blade(hub, radius)
    if blade:
        return blade, []
    columns = _read_named_columns(path, _BLADE_HEADINGS)
    r = _in_metres(columns["radius"], radius, path)
    chord = _in_metres(columns["chord"], radius, path)
    twist, notices = _twist_in_radians(columns["twist"], angles, path)
    polar = columns["polar"].values if "polar" in columns else None
    return BladeStations(r, chord, twist, polar), notices


def _make_polar(alpha: Floats, lift: Floats, drag: Floats, unit: str | None, path: Path) -> Polar:
    """Sort and check a polar, whose angles are in this `unit`. With no unit, they must look like degrees."""
    runs_to_360 = unit != "radians" and alpha.min(initial=0) >= 0 and 180 < alpha.max(initial=0) <= 360
    if runs_to_360:
        alpha = np.where(alpha > 180, alpha - 360, alpha)
    # This sorts the rows by angle, and drops those that are repeated whole.
    alpha, lift, drag = np.unique(np.array([alpha, lift, drag]), axis=1)
    if alpha.size < 2 or not np.diff(alpha).all():
        raise InputError(f"{path}: a polar needs two or more angles of attack, each once. Give one table in a file.")
    if drag.min() < 0 or drag.max() > _MAX_DRAG:
        raise InputError(f"{path}: Cd runs from {drag.min():g} to {drag.max():g}. Check the columns.")
    span = f"from {alpha[0]:.3g} to {alpha[-1]:.3g}"
    looks_like_radians = np.abs(np.diff(lift)).sum() > _MAX_LIFT_PER_DEGREE * np.ptp(alpha)
    if looks_like_radians and not unit:
        raise _unknown_unit_error(path, f"the angle of attack runs only {span}")
    half_turn = np.pi if unit == "radians" else 180
    if (looks_like_radians and unit == "degrees") or np.abs(alpha).max() > 1.01 * half_turn:
        raise InputError(
            f"{path}: its angle of attack runs {span}, which cannot be {unit or 'degrees'}. Give angles from -180° to "
            "180°, and their unit in the header: alpha [deg]."
        )
    return Polar(alpha if unit == "radians" else np.radians(alpha), lift, drag)


def polar_files(path: Path) -> list[PolarFile]:
    """Return the files that a main file of AeroDyn lists, or else this file itself."""
    return AeroDynFile(path).listed_polars() or [PolarFile(path)]


class ChosenPolar(NamedTuple):
    """A polar and its Reynolds number. It `is_first_of_several` if its file has others that would serve as well."""

    polar: Polar
    reynolds: float | None
    is_first_of_several: bool


def read_polar(file: PolarFile, reynolds: float | None, angles: str | None) -> ChosenPolar:
    """Read the table whose Reynolds number is nearest to `reynolds`, or else the first table in the file."""
    tables = AeroDynFile(file.path).aerofoil_tables()
    if not tables:
        columns = _read_named_columns(file.path, _POLAR_HEADINGS)
        unit = _angle_unit(columns["alpha"].unit, angles, file.path)
        polar = _make_polar(columns["alpha"].values, columns["cl"].values, columns["cd"].values, unit, file.path)
        return ChosenPolar(polar, None, is_first_of_several=False)
    candidates = tables
    if reynolds:
        nearest = min(tables, key=lambda table: abs((table.reynolds or 0) - reynolds))
        candidates = [table for table in tables if table.reynolds == nearest.reynolds]
    table = candidates[0]
    alpha, lift, drag = read_columns(table.rows, file.columns or table.columns)
    if alpha.size == 1:
        # AeroDyn takes a single row, as for a round root, to hold at every angle.
        alpha, lift, drag = np.array([-180.0, 180.0]), lift.repeat(2), drag.repeat(2)
    polar = _make_polar(alpha, lift, drag, "degrees", file.path)
    return ChosenPolar(polar, table.reynolds, is_first_of_several=len(candidates) > 1)
