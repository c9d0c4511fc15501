"""The input files of NREL's AeroDyn, versions 13 to 15: main files, blades and aerofoil tables.

Version 15 has a main file, which lists a blade file and the aerofoil files. Each of its settings is a line with a value
and a keyword. In versions 13 and 14, the blade is a part of the main file, and an aerofoil file has no keywords.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, InputError
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...tank.readers.text.numbers import parse_typed_number

_WORKBOOK_SIGNATURES = (b"PK", b"\xd0\xcf")
_MISSING_FILE_REMEDY = "A path begins at the folder of the file that gives it."
# A word is a quoted name, a number with a decimal comma between spaces, or anything else up to a space or a comma.
_WORD = re.compile(r"""@?"[^"]*"|@?'[^']*'|(?<!\S)[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?!\S)|[!#%].*|[^\s,!]+""")
_TABLE_COUNT = re.compile(r"(?i)\s*\d+\W+(\w+\W+)?number of (a\w+foil )?tables")
# Versions 13 and 14 have this many lines of settings above the rows of an aerofoil file.
_OLD_SETTING_COUNT = 11
_POLAR_HEADINGS = (("alpha", "alfa", "aoa"), ("cl",), ("cd",))
# The blade of a main file must end within this fraction of the rotor's radius.
_TIP_TOLERANCE = 0.01


def _to_number(word: str) -> float | None:
    """Return the finite number that a word stands for, or None. Fortran may write its exponent with a D."""
    number = parse_typed_number(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", word), None)
    return number if number is not None and np.isfinite(number) else None


def parse_number(word: str, place: str) -> float:
    """Return the number that a word stands for, or raise InputError with its `place`."""
    number = _to_number(word)
    if number is None:
        raise InputError(f"{place}: {word!r} is not a number. Correct it.")
    return number


@dataclass(frozen=True)
class InputLine:
    """One line of a file: its `place` for a message, its whole `text`, and its `words` before any comment."""

    place: str
    text: str
    words: list[str]

    @property
    def leading_numbers(self) -> list[float]:
        """Return the numbers with which the line begins."""
        numbers = []
        for word in self.words:
            number = _to_number(word)
            if number is None:
                break
            numbers.append(number)
        return numbers

    @property
    def headings(self) -> list[str]:
        """Return the names in a line of headings, in lower case and without their units. It may be a comment."""
        without_units = re.sub(r"\([^)]*\)|\[[^\]]*\]", " ", self.text)
        return re.findall(r"[^\s,!#%]+", without_units.casefold())

    def value_of(self, keyword: str) -> str | None:
        """Return the value if this line sets the keyword. AeroDyn takes the two in either order."""
        if len(self.words) < 2:
            return None
        first, second = self.words[:2]
        if second.casefold() == keyword.casefold():
            return first
        if first.casefold() == keyword.casefold() and _to_number(second) is not None:
            return second
        return None


class BladeStations(NamedTuple):
    """The radius `r` (m), the `chord` (m) and the `twist` (rad) of each station of a blade.

    `polar` is the number of each station's aerofoil, counted from 1. It is None if the file does not say.
    """

    r: Floats
    chord: Floats
    twist: Floats
    polar: Floats | None


class PolarFile(NamedTuple):
    """The file of a polar. If a main file gives the `columns` of α, Cl and Cd, they are counted from 0."""

    path: Path
    columns: tuple[int, ...] | None = None


class AerofoilTable(NamedTuple):
    """The `rows` of one table, the `columns` of α, Cl and Cd in them, and its Reynolds number if it has one."""

    rows: list[InputLine]
    columns: tuple[int, ...]
    reynolds: float | None


def read_columns(rows: Sequence[InputLine], columns: Sequence[int]) -> Floats:
    """Return the numbers in these columns, with the axes (column, row)."""
    values = []
    for row in rows:
        if len(row.words) <= max(columns):
            raise InputError(f"{row.place}: this row has too few numbers. Complete it.")
        values.append([parse_number(row.words[column], row.place) for column in columns])
    return np.array(values).T


def _read_lines(path: Path) -> list[InputLine]:
    """Return every line of a text file. A workbook has none."""
    content = read_bytes(path, _MISSING_FILE_REMEDY)
    if content.startswith(_WORKBOOK_SIGNATURES):
        return []
    lines = []
    for number, text in enumerate(decode_text(content, path).split("\n"), start=1):
        words = [word for word in _WORD.findall(text) if word[0] not in "!#%"]
        lines.append(InputLine(f"{path}, line {number}", text, words))
    return lines


def _reynolds_number(value: float) -> float | None:
    """Convert a Reynolds number in millions. A value that is too large for that is the number itself."""
    if value <= 0:
        return None
    return value if value >= 1000 else 1e6 * value


def _named_polar_columns(lines_above: Sequence[InputLine]) -> tuple[int, ...]:
    """Return the columns of α, Cl and Cd by the headings above a table. Without those, they are the first three."""
    for line in reversed(lines_above):
        headings = line.headings
        columns = [index for names in _POLAR_HEADINGS for index, heading in enumerate(headings) if heading in names]
        # A sentence that mentions the three is not a line of headings.
        is_short = len(headings) <= 6 and all(len(heading) <= 6 for heading in headings)
        if is_short and len(columns) == 3 and min(columns) == 0:
            return tuple(columns)
    return (0, 1, 2)


def _is_old_row(line: InputLine, min_numbers: int, *, follows_a_row: bool) -> bool:
    """Say whether a line of an old aerofoil file is a row of its table, and not a setting or a remark."""
    numbers = line.leading_numbers
    is_only_numbers = len(numbers) == len(line.words)
    if follows_a_row:
        # A row with a fault still counts as a row, so that the fault is reported.
        return is_only_numbers or sum(_to_number(word) is not None for word in line.words[:3]) >= 2
    return len(numbers) >= min_numbers and (is_only_numbers or any(numbers))


class _OldBlock(NamedTuple):
    """The lines of settings in an old aerofoil file, and the rows that follow them."""

    settings: list[InputLine]
    rows: list[InputLine]


def _old_blocks(lines: Sequence[InputLine], min_numbers: int) -> list[_OldBlock]:
    """Split lines into blocks. The rows of a block end at EOT, at the next block's settings, or at a remark."""
    blocks = [_OldBlock([], [])]
    for line in lines:
        block = blocks[-1]
        if line.words and _is_old_row(line, min_numbers, follows_a_row=bool(block.rows)):
            block.rows.append(line)
        elif not block.rows:
            block.settings.append(line)
        elif line.words:
            blocks.append(_OldBlock([line], []))
    if len(blocks) > 1 and not blocks[-1].rows:
        after_last_row = blocks[-1].settings[0]
        if after_last_row.leading_numbers:
            raise InputError(f"{after_last_row.place}: this row has too few numbers. Complete it.")
    return [block for block in blocks if block.rows]


def _old_reynolds_numbers(settings: Sequence[InputLine], values: Sequence[float]) -> list[float | None]:
    """Return what the first setting of each table says of its Reynolds number.

    That setting is the Reynolds number in millions, or the angle of a flap, or unused. Where its description does not
    say which, several different positive values are Reynolds numbers.
    """
    is_described = all("reynolds" in line.text.casefold() for line in settings)
    is_implied = len(set(values)) == len(values) > 1 and min(values) > 0
    return [_reynolds_number(value) if is_described or is_implied else None for value in values]


def _tables_side_by_side(block: _OldBlock, count: int) -> list[AerofoilTable]:
    """Split rows that have the angle of attack, and then Cl, Cd and perhaps Cm of each table in turn."""
    width = len(block.rows[0].leading_numbers)
    columns_per_table, left_over = divmod(width - 1, count)
    if left_over or columns_per_table not in (2, 3):
        raise InputError(
            f"{block.rows[0].place}: its {width} numbers are not an angle with Cl, Cd and perhaps Cm for each of "
            f"{count} tables. Correct the row, or the number of tables."
        )
    identifiers = next(line for line in block.settings if line.words)
    tables = []
    for index, reynolds in enumerate(_old_reynolds_numbers([identifiers], identifiers.leading_numbers)):
        lift_column = 1 + index * columns_per_table
        tables.append(AerofoilTable(block.rows, (0, lift_column, lift_column + 1), reynolds))
    return tables


def _tables_one_below_another(blocks: Sequence[_OldBlock]) -> list[AerofoilTable]:
    """Make a table of each block."""
    identifiers = []
    for block in blocks:
        settings = [line for line in block.settings if line.leading_numbers]
        described = [line for line in settings if "reynolds" in line.text.casefold()]
        identifiers += (described or settings)[:1]
    reynolds_numbers = [None] * len(blocks)
    if len(identifiers) == len(blocks):
        reynolds_numbers = _old_reynolds_numbers(identifiers, [line.leading_numbers[0] for line in identifiers])
    return [
        AerofoilTable(block.rows, _named_polar_columns(block.settings), reynolds)
        for block, reynolds in zip(blocks, reynolds_numbers, strict=True)
    ]


class AeroDynFile:
    """The lines of a file that may be one of AeroDyn's. Each method finds nothing if it is of another kind."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines = _read_lines(path)
        if self._find("NumAlf") or self._find("NumTabs"):
            self._lines = [line for original in self._lines for line in self._with_included(original)]

    def _named_file(self, word: str) -> Path:
        return self._path.parent / word.lstrip("@").strip("\"'").replace("\\", "/")

    def _with_included(self, line: InputLine) -> list[InputLine]:
        """Return the line itself, or for `@name` the lines of that file. The aerofoil's coordinates are not needed."""
        if not line.words or not line.words[0].startswith("@") or line.value_of("NumCoords"):
            return [line]
        return _read_lines(self._named_file(line.words[0]))

    def _find(self, keyword: str) -> list[int]:
        """Return the indices of the lines that set this keyword."""
        return [index for index, line in enumerate(self._lines) if line.value_of(keyword)]

    def _number(self, index: int, keyword: str) -> float:
        line = self._lines[index]
        return parse_number(line.value_of(keyword) or "", line.place)

    def _counted_lines(self, index: int, keyword: str, first: int) -> list[InputLine]:
        """Return as many lines as the keyword at `index` promises, from the line `first` on, without comments."""
        count = self._number(index, keyword)
        lines = [line for line in self._lines[first:] if line.words][: max(int(count), 0)]
        if len(lines) < count or not lines:
            raise InputError(
                f"{self._lines[index].place}: {keyword} promises {count:g} lines, and {len(lines)} follow. "
                "Complete the file, or correct that number."
            )
        return lines

    def _blade_table(self, index: int, keyword: str, names: Sequence[str]) -> Floats:
        """Return the named columns of the table that follows its count of rows, its headings and perhaps its units."""
        following = [each for each in range(index + 1, len(self._lines)) if self._lines[each].text.strip()]
        headings = self._lines[following[0]].headings if following else []
        if not all(name.casefold() in headings for name in names):
            raise InputError(
                f"{self._lines[index].place}: the next line must name {', '.join(names[:-1])} and {names[-1]}."
            )
        has_units = len(following) > 1 and not self._lines[following[1]].leading_numbers
        rows = self._counted_lines(index, keyword, following[1 if has_units else 0] + 1)
        return read_columns(rows, [headings.index(name.casefold()) for name in names])

    def _old_blade(self, index: int, hub: float, radius: float) -> BladeStations:
        """Read the blade in a main file of version 13 or 14, whose stations are the centres of elements."""
        for units in self._find("SysUnits"):
            if self._lines[units].words[0].strip("\"'").upper() != "SI":
                raise InputError(f"{self._lines[units].place}: the file is not in SI units. Convert it to metres.")
        names = ("RNodes", "AeroTwst", "DRNodes", "Chord", "NFoil")
        r, twist, width, chord, polar = self._blade_table(index, "BldNodes", names)
        # FAST measures these radii from the axis. Other programs measure them from the root of the blade.
        inner_edge = r[0] - width[0] / 2
        if abs(inner_edge) < abs(inner_edge - hub):
            r = r + hub
        outer_edge = r[-1] + width[-1] / 2
        if abs(outer_edge / radius - 1) > _TIP_TOLERANCE:
            raise InputError(
                f"{self._path}: its elements end {outer_edge:g} m from the axis, but the rotor's radius is "
                f"{radius:g} m. Check `hub` and `radius` in the rotor file."
            )
        return BladeStations(r, chord, np.radians(twist), polar)

    def _own_blade(self, hub: float, radius: float) -> BladeStations | None:
        for index in self._find("NumBlNds"):
            names = ("BlSpn", "BlChord", "BlTwist", "BlAFID")
            span, chord, twist, polar = self._blade_table(index, "NumBlNds", names)
            return BladeStations(hub + span, chord, np.radians(twist), polar)
        for index in self._find("BldNodes"):
            return self._old_blade(index, hub, radius)
        return None

    def blade(self, hub: float, radius: float) -> BladeStations | None:
        """Return the blade in this file, or the first that it lists. `hub` and `radius` (m) are the rotor's."""
        for index in self._find("ADBlFile(1)"):
            return AeroDynFile(self._named_file(self._lines[index].words[0]))._own_blade(hub, radius)
        return self._own_blade(hub, radius)

    def _stated_columns(self) -> tuple[int, ...] | None:
        """Return the columns of α, Cl and Cd that a main file of version 15 gives, counted from 0."""
        keywords = ("InCol_Alfa", "InCol_Cl", "InCol_Cd")
        if not any(self._find(keyword) for keyword in keywords):
            return None
        columns = [0, 1, 2]
        for position, keyword in enumerate(keywords):
            for index in self._find(keyword)[:1]:
                column = self._number(index, keyword)
                if column < 1 or not column.is_integer():
                    raise InputError(
                        f"{self._lines[index].place}: {keyword} is {column:g}. Give the number of a column, counted "
                        "from 1."
                    )
                columns[position] = int(column) - 1
        if len(set(columns)) < len(columns):
            raise InputError(f"{self._path}: two of InCol_Alfa, InCol_Cl and InCol_Cd are the same. Correct them.")
        return tuple(columns)

    def listed_polars(self) -> list[PolarFile]:
        """Return the aerofoil files that a main file lists."""
        for keyword in ("NumAFfiles", "NumFoil"):
            for index in self._find(keyword):
                columns = self._stated_columns()
                lines = self._counted_lines(index, keyword, index + 1)
                return [PolarFile(self._named_file(line.words[0]), columns) for line in lines]
        return []

    def _new_tables(self) -> list[AerofoilTable]:
        """Return the tables of version 15. Each follows its Reynolds number and its count of rows."""
        tables = []
        reynolds_lines = self._find("Re")
        for index in self._find("NumAlf"):
            rows = self._counted_lines(index, "NumAlf", index + 1)
            comments = self._lines[index + 1 : self._lines.index(rows[0], index)]
            above = [each for each in reynolds_lines if each < index]
            reynolds = _reynolds_number(self._number(above[-1], "Re")) if above else None
            tables.append(AerofoilTable(rows, _named_polar_columns(comments), reynolds))
        return tables

    def _find_old_table_count(self) -> int | None:
        """Return the index of the line with the number of tables. It is known by its description, or by its place."""
        for index, line in enumerate(self._lines):
            if _TABLE_COUNT.match(line.text):
                return index
        # AeroDyn itself skips two lines of titles. The count is followed by settings with a number for each table.
        count_and_settings = self._lines[2 : 3 + _OLD_SETTING_COUNT]
        if len(count_and_settings) <= _OLD_SETTING_COUNT or len(count_and_settings[0].leading_numbers) != 1:
            return None
        count = count_and_settings[0].leading_numbers[0]
        return 2 if count >= 1 and all(len(line.leading_numbers) == count for line in count_and_settings[1:]) else None

    def _old_tables(self) -> list[AerofoilTable]:
        """Return the tables of versions 13 and 14. Several stand side by side, or one below another."""
        index = self._find_old_table_count()
        if index is None:
            return []
        count_line = self._lines[index]
        count = int(re.findall(r"\d+", count_line.text)[0])
        below = self._lines[index + 1 :]
        first_setting = next((line for line in below if line.words), count_line)
        if count > 1 and len(first_setting.leading_numbers) == count:
            blocks = _old_blocks(below, 1 + 2 * count)
            if len(blocks) == 1:
                return _tables_side_by_side(blocks[0], count)
        else:
            blocks = _old_blocks(below, 3)
            if len(blocks) == count > 0:
                return _tables_one_below_another(blocks)
        raise InputError(
            f"{count_line.place}: it promises {count} tables, but {len(blocks)} can be told apart. Check the settings "
            "and the rows of each table, or give the polar in the layout of AeroDyn 15."
        )

    def aerofoil_tables(self) -> list[AerofoilTable]:
        """Return the tables in an aerofoil file of any version."""
        return self._new_tables() or self._old_tables()
