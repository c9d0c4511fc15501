"""A blade and its polars, from CSV or from the files of AeroDyn 15. A polar may also have the older layout."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, InputError, Notice, WithNotices, join_names
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...tank.readers.spreadsheets import read_candidate_tables
from ...tank.readers.text.numbers import parse_typed_number
from ...tank.setup.units import METRES_PER
from ...theory.rotor.elements import Polar

_BLADE = {
    "radius": "r radius rad_coord",
    "chord": "c chord",
    "twist": "twist beta theta pitch",
    "polar": "polar airfoil aerofoil blafid",
}
_POLAR = {"alpha": "alpha aoa α angle angle_of_attack", "cl": "cl c_l lift", "cd": "cd c_d drag"}
_ANGLES = {"deg": "degrees", "degree": "degrees", "°": "degrees", "rad": "radians", "radian": "radians"}
_LABEL = re.compile(r"(.*?)(?:\s*[\[(](.*)[\])]|[_ ](m|mm|cm|deg|degrees|rad|radians)|(/r))?")
# A comment, or XFOIL's rule below the header. A spreadsheet's #REF! is neither.
_NO_ROW = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)|--")
# No aerofoil's lift rises by this much in a degree; in a radian, every aerofoil's does.
_STEEPEST_LIFT = 1.0
# A flat plate across the flow has about 2.
_MOST_DRAG = 5.0


@dataclass(frozen=True)
class Blade:
    """Its stations, in metres and radians. `polar` counts from 1, and is None if the file does not say."""

    r: Floats
    chord: Floats
    twist: Floats
    polar: Floats | None


def _number(cell: str, place: str) -> float:
    if (number := parse_typed_number(re.sub(r"(?<=\d)[dD](?=[-+\d])", "e", cell), None)) is None or not np.isfinite(
        number
    ):
        raise InputError(f"{place}: {cell!r} is not a number. Correct it.")
    return number


def _columns(path: Path, names: Mapping[str, str]) -> dict[str, tuple[Floats, str]]:
    """Those of a typed table that have one of these names, each with its unit. The first three are needed."""
    keys, ways = {name: key for key, words in names.items() for name in words.split()}, read_candidate_tables(path)
    for rows in [*ways, [" ".join(row).replace("# ", "#").split() for row in ways[-1]]]:
        for at, row in enumerate(rows[:50]):
            labels = [_LABEL.fullmatch(cell.casefold().lstrip("#! ")) for cell in row]
            found = {
                keys[name]: (place, label[2] or label[3] or label[4] or "")
                for place, label in reversed(list(enumerate(labels)))
                if label and (name := label[1].replace(" ", "_")) in keys
            }
            if not found.keys() >= set(list(names)[:3]):
                continue
            below = {n: own + [""] * len(row) for n, own in enumerate(rows[at + 1 :], start=at + 2)}
            used = {n: own for n, own in below.items() if any(own[place] for place, _ in found.values())}
            used = {n: own for n, own in used.items() if not _NO_ROW.match(own[0])}
            if used and not any(re.search(r"\d", cell) for cell in used[min(used)]):  # a row of units
                units = [cell.strip("[]()-").casefold() for cell in used.pop(min(used))]
                found = {key: (place, unit or units[place]) for key, (place, unit) in found.items()}
            if wide := [n for n, own in used.items() if any(own[len(row) :])]:
                raise InputError(f"{path}, line {wide[0]}: it has more cells than the header. Use a decimal point.")
            return {
                key: (np.array([_number(own[place], f"{path}, line {n}, {key}") for n, own in used.items()]), unit)
                for key, (place, unit) in found.items()
            }
    raise InputError(
        f"{path}: no header has the columns {join_names(list(names)[:3])}. Name them so, or give a file of AeroDyn 15."
    )


def _lines(path: Path) -> list[tuple[str, list[str]]]:
    """Of a file of AeroDyn's: the place and the words of each line that is no comment."""
    content = read_bytes(path, "A path in a rotor file begins at that file's folder.")
    text = "" if content.startswith((b"PK", b"\xd0\xcf")) else decode_text(content, path)
    words = (re.findall(r'"[^"]*"|[^\s,]+', line.partition("!")[0]) for line in text.split("\n"))
    return [(f"{path}, line {number}", own) for number, own in enumerate(words, start=1) if own]


def _keyed(lines: list[tuple[str, list[str]]], keyword: str) -> list[tuple[int, float]]:
    """Where a line is `value keyword`, and its value."""
    found = (at for at, (_, words) in enumerate(lines) if words[1:] and words[1].casefold() == keyword.casefold())
    return [(at, _number(lines[at][1][0], lines[at][0])) for at in found]


def _rows(lines: list[tuple[str, list[str]]], first: int, count: float, columns: list[int], place: str) -> Floats:
    own = lines[first : first + max(int(count), 0)]
    if len(own) < count or count < 2:
        raise InputError(
            f"{place}: it promises {count:g} rows, and has {len(own)}. A table needs all, and two or more."
        )
    if short := [where for where, words in own if len(words) <= max(columns)]:
        raise InputError(f"{short[0]}: this row has too few numbers. Complete it.")
    return np.array([[_number(words[column], where) for column in columns] for where, words in own]).T


def _unit_of_angles(stated: str, angles: str | None, path: Path) -> str | None:
    """The header's, or else the rotor file's."""
    if stated and stated.removesuffix("s") not in _ANGLES:
        raise InputError(f"{path}: an angle is in {stated!r}. Give it in deg or rad.")
    return _ANGLES[stated.removesuffix("s")] if stated else angles


def _say_which(path: Path, what: str) -> InputError:
    return InputError(
        f'{path}: {what}, which suggests radians, but the header gives no unit. Add angles = "radians" or '
        'angles = "degrees" to [rotor].'
    )


def read_blade(path: Path, hub: float, radius: float, angles: str | None) -> WithNotices[Blade]:
    """`angles` is the unit of a CSV file whose header gives none."""
    if counts := _keyed(lines := _lines(path), "NumBlNds"):
        (at, count), wanted = counts[0], ["blspn", "blchord", "bltwist", "blafid"]
        names = [word.casefold() for _, words in lines[at + 1 : at + 2] for word in words]
        if not set(wanted) <= set(names):
            raise InputError(f"{lines[at][0]}: the next line must name BlSpn, BlChord, BlTwist and BlAFID.")
        span, chord, twist, polar = _rows(lines, at + 3, count, [names.index(name) for name in wanted], lines[at][0])
        return Blade(hub + span, chord, np.radians(twist), polar), []
    columns, metres = _columns(path, _BLADE), METRES_PER | {"": 1.0, "/r": radius}
    if strange := [unit for _, unit in (columns["radius"], columns["chord"]) if unit not in metres]:
        raise InputError(f"{path}: a length is in {strange[0]!r}. Give it in m or mm, or as r/R and c/R.")
    r, chord = (values * metres[unit] for values, unit in (columns["radius"], columns["chord"]))
    twist, stated = columns["twist"]
    unit, largest = _unit_of_angles(stated, angles, path), float(np.abs(twist).max(initial=0))
    small, found = 0 < largest <= np.pi / 2, f"the largest twist is {largest:.3g}"
    if small and not unit:
        raise _say_which(path, found)
    if largest > (np.pi / 2 if unit == "radians" else 90) * 1.001:
        raise InputError(f"{path}: {found} {unit or 'degrees'}, which is over a right angle. Check its unit.")
    doubt = Notice(
        "small_twist", f"{path}: {found} degrees. That is very little for a rotor. Check that it is not radians."
    )
    polar = columns["polar"][0] if "polar" in columns else None
    return Blade(r, chord, twist if unit == "radians" else np.radians(twist), polar), [doubt] * (
        small and unit == "degrees"
    )


def _polar(alpha: Floats, lift: Floats, drag: Floats, unit: str | None, path: Path) -> Polar:
    if unit != "radians" and alpha.min(initial=0) >= 0 and 180 < alpha.max(initial=0) <= 360:
        alpha = np.where(alpha > 180, alpha - 360, alpha)
    _, first = np.unique(np.array([alpha, lift, drag]), axis=1, return_index=True)
    alpha, lift, drag = alpha[first], lift[first], drag[first]
    if alpha.size < 2 or not np.diff(alpha).all():
        raise InputError(f"{path}: a polar needs two or more angles of attack, each once. Give one table in a file.")
    if drag.min() < 0 or drag.max() > _MOST_DRAG:
        raise InputError(f"{path}: Cd runs from {drag.min():g} to {drag.max():g}. Check the columns.")
    steep, widest = np.abs(np.diff(lift)).sum() > _STEEPEST_LIFT * np.ptp(alpha), np.abs(alpha).max()
    if steep and not unit:
        raise _say_which(path, f"the angle of attack runs only from {alpha[0]:.3g} to {alpha[-1]:.3g}")
    if (steep and unit == "degrees") or widest > (np.pi if unit == "radians" else 180) * 1.01:
        cause = f"its angle of attack runs from {alpha[0]:.3g} to {alpha[-1]:.3g}, which cannot be {unit or 'degrees'}."
        raise InputError(f"{path}: {cause} Give angles from -180° to 180°, and their unit in the header: alpha [deg].")
    return Polar(alpha if unit == "radians" else np.radians(alpha), lift, drag)


@dataclass(frozen=True)
class PolarFile:
    """A polar's file. In a table of AeroDyn's, `columns` are those of alpha, Cl and Cd, counted from 0."""

    path: Path
    columns: tuple[int, ...] = (0, 1, 2)


def _stated_column(lines: list[tuple[str, list[str]]], keyword: str, usual: int) -> int:
    """Return the column that AeroDyn's main file gives under this keyword, counted from 0."""
    for at, column in _keyed(lines, keyword):
        if column < 1 or not column.is_integer():
            raise InputError(f"{lines[at][0]}: {keyword} is {column:g}. Give the number of a column, counted from 1.")
        return int(column) - 1
    return usual


def polar_files(path: Path) -> list[PolarFile]:
    """Return the file itself, or those that AeroDyn's main file lists."""
    lines = _lines(path)
    for at, count in _keyed(lines, "NumAFfiles"):
        keywords = ("InCol_Alfa", "InCol_Cl", "InCol_Cd")
        columns = tuple(_stated_column(lines, keyword, usual) for usual, keyword in enumerate(keywords))
        names = [words[0].strip('"').replace("\\", "/") for _, words in lines[at + 1 : at + 1 + int(count)]]
        return [PolarFile(path.parent / name, columns) for name in names]
    return [PolarFile(path)]


class _Table(NamedTuple):
    """A table of AeroDyn's: the line of its first row, its count of rows, and its Reynolds number or else zero."""

    first: int
    rows: float
    reynolds: float


def _tables(lines: list[tuple[str, list[str]]]) -> list[_Table]:
    """Find the tables of AeroDyn 15, each of which follows its count of rows."""
    tables = []
    for at, count in _keyed(lines, "NumAlf"):
        stated = _keyed(lines[:at], "Re")
        tables.append(_Table(at + 1, count, 1e6 * stated[-1][1] if stated else 0.0))
    return tables


def _older_tables(lines: list[tuple[str, list[str]]]) -> list[_Table]:
    """Find the tables of AeroDyn 13 and 14. Each has settings with their descriptions, then rows, and perhaps EOT."""
    texts = [" ".join(words).casefold() for _, words in lines]
    start = next((at for at, text in enumerate(texts) if re.match(r"\d+ number of (a\w+foil )?tables", text)), None)
    if start is None:
        return []
    ends = [at for at in range(start, len(lines)) if texts[at].startswith("eot")]
    tables = []
    for above, end in pairwise([start, *ends, len(lines)]):
        own = range(above + 1, end)
        first = next((at for at in own if len(lines[at][1]) > 2 and not re.search(r"[a-z]{3}", texts[at])), None)
        if first is None:
            continue
        stated = [lines[at] for at in range(above + 1, first) if "reynolds" in texts[at]]
        millions = _number(stated[0][1][0], stated[0][0]) if stated else 0.0
        tables.append(_Table(first, end - first, 1e6 * millions))
    place, words = lines[start]
    if len(tables) != int(words[0]):
        raise InputError(
            f"{place}: it promises {words[0]} tables, but {len(tables)} can be told apart. End each table with EOT, "
            "or give the polar in the layout of AeroDyn 15."
        )
    return tables


def read_polar(file: PolarFile, reynolds: float | None, angles: str | None) -> tuple[Polar, float | None, int]:
    """The table nearest to `reynolds`, or else the first; its own Reynolds number; and how many tables there are."""
    path = file.path
    lines = _lines(path)
    tables = _tables(lines) or _older_tables(lines)
    if not tables:
        (alpha, stated), (lift, _), (drag, _) = map(_columns(path, _POLAR).__getitem__, _POLAR)
        return _polar(alpha, lift, drag, _unit_of_angles(stated, angles, path), path), None, 1
    numbers = [table.reynolds for table in tables]
    chosen = int(np.abs(np.subtract(numbers, reynolds)).argmin()) if reynolds else 0
    first, count, _ = tables[chosen]
    alpha, lift, drag = _rows(lines, first, count, list(file.columns), lines[first - 1][0])
    return _polar(alpha, lift, drag, "degrees", path), numbers[chosen] or None, len(tables)
