"""A list of tests, as people edit it in a spreadsheet. Each row is one test, with its waves and its labels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from math import isfinite
from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.paths import safe_file_name
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...plumbing.files.writing import format_csv, write_csv_rows, write_file
from ...plumbing.version import check_format
from ..readers.formats import WORKBOOK, format_of
from ..readers.spreadsheets import SEPARATORS, read_candidate_tables
from ..readers.text.numbers import parse_typed_number, unit_suffix
from ..setup.units import METRES_PER, SECONDS_PER, split_unit, unit_symbol
from ..wavemaker.synthesis.options import LENGTH_OPTIONS, SERIES_OPTIONS, TIME_OPTIONS, WaveOptions
from .summary_rows import RowOutline, find_summary_rows

FORMAT = 1
_MAX_REPEATS = 1000
_MAX_TITLE_ROWS = 50
_MAX_REPORTED_ERRORS = 8

# A column sets one of the wave options or one of these keys. Any other column is a label.
_TEXT_KEYS = ("name", "notes", "format", "is_test")
_LIST_KEYS = (*_TEXT_KEYS, "repeats", "uncorrected")
_KEY_BY_SYNONYM = {
    "T": "period",
    "tp": "period",
    "H": "height",
    "hs": "height",
    "hm0": "height",
    "test": "name",
    "wave": "waves",
    "repetitions": "repeats",
    "note": "notes",
}
_KEYWORD_KEYS = ("waves", "spectrum", "method", "summation", "oblique", "profile", "series_unit")
# Labels often have these names. They are options only in a row whose waves are a target.
_TARGET_KEYS = tuple(SERIES_OPTIONS.split())
_INTEGER_KEYS = ("strokes", "count", "seed", "repeats", "order")
_LENGTH_KEYS = (*LENGTH_OPTIONS, "focus", "at")
_TIME_KEYS = (*TIME_OPTIONS, "delay")
_UNITS_BY_KEY: dict[str, dict[str, float]] = dict.fromkeys(_LENGTH_KEYS, METRES_PER)
_UNITS_BY_KEY |= dict.fromkeys(_TIME_KEYS, SECONDS_PER)
_YES = ("yes", "true", "1")
_NO = ("no", "false", "0")

# A spreadsheet's row of totals is recognised by these columns.
_SUMMARY_KEYS = ("period", "height", "duration", "repeats")
_SUMMARY_ROW_ERROR = (
    "it looks like a total or a mean that sums up other rows, so it is not played. Delete it, or put # before its "
    "first cell. If it is a test, add a column called is_test, and write yes there in this row."
)


@dataclass(frozen=True)
class ListedTest:
    """One test. `place` names its file and row for messages. `options` are those of `generate_signal`, in SI units."""

    name: str
    place: str
    options: Mapping[str, object]
    repeats: int = 1
    notes: str = ""
    labels: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class ListSheet:
    """The cells of a list as text. `above` has the rows above the header, and `separator` is None for a workbook.

    Rows are numbered as a spreadsheet shows the file, unless the list `counts_from_one`, as the window's table does.
    """

    path: Path
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    above: Sequence[Sequence[str]] = ()
    separator: str | None = ","
    counts_from_one: bool = False

    def row_number(self, index: int) -> int:
        """Return the number that the user sees beside `rows[index]`."""
        return index + 1 if self.counts_from_one else len(self.above) + index + 2

    def place(self, index: int) -> str:
        """Return the file and the row number of `rows[index]`, for a message."""
        return f"{self.path}, row {self.row_number(index)}"


def run_name_stem(test: ListedTest) -> str:
    """Return the start of the file names of the test's runs."""
    return safe_file_name(test.name.strip(" .")) or "test"


# The header


def column_key(header: str) -> str | None:
    """Return the key that a column sets, or None if the column is a label.

    Case is ignored, except in a single letter: H is the wave height, but h is the depth. AT is a label too.
    """
    name = split_unit(header)[0].strip().lstrip("-")
    if len(name) > 1 and name != "AT":
        name = re.sub(r"[\s-]+", "_", name.casefold())
    name = _KEY_BY_SYNONYM.get(name, name)
    return name if name in (*_LIST_KEYS, *WaveOptions.model_fields) else None


def _is_header(row: list[str]) -> bool:
    keys = set(map(column_key, row)) - {None}
    describes_waves = (
        "period" in keys or "spectrum" in keys or {"waves", "height"} <= keys or {"waves", "series"} <= keys
    )
    return describes_waves and len(keys) > 1


def _check_header(header: Sequence[str], path: Path) -> None:
    """Refuse repeated and misspelt options. A misspelt one would become a label, and the waves would be wrong."""
    keys = [column_key(name) for name in header]
    for key in keys:
        if key and key not in _TARGET_KEYS and keys.count(key) > 1:
            raise InputError(f"{path}: two columns give the {key}. Keep one of them.")
    unused_keys = [key for key in (*WaveOptions.model_fields, "repeats") if key not in (*keys, *_TARGET_KEYS)]
    labels = [name for name, key in zip(header, keys, strict=True) if not key]
    for label in labels:
        closest = get_close_matches(split_unit(label)[0].casefold(), unused_keys, n=1, cutoff=0.83)
        if closest:
            remedy = f"Call it {closest[0]}, or give it a clearly different name if it is a label."
            raise InputError(f"{path}: the column {label!r} looks like a misspelling of {closest[0]}. {remedy}")


def is_list_of_tests(path: Path) -> bool:
    """Return whether a file in a folder of runs is the list of tests from which they were made."""
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    try:
        first_line = decode_text(read_bytes(path, size=500), path).partition("\n")[0]
    except InputError:  # The file is then tried as a record, and that reports what is wrong with it.
        return False
    keys = {column_key(cell.strip('"')) for cell in re.split(r"[,;\t]", first_line)}
    has_targets = {"name", "waves", "series", "at"} <= keys
    return has_targets or ({"name", "height"} <= keys and ("period" in keys or "waves" in keys))


# One row


def _parse_yes_or_no(header: str, cell: str) -> bool:
    if cell.casefold() not in (*_YES, *_NO):
        raise InputError(f"{header} is {cell!r}. Give yes or no.")
    return cell.casefold() in _YES


def _parse_numbers(header: str, cell: str, expected: str) -> tuple[float | None, ...]:
    numbers = tuple(parse_typed_number(part.strip(",;"), None) for part in cell.strip("[]()").split())
    if None in numbers:
        raise InputError(f"{header} is {cell!r}. Give {expected}, with spaces between them.")
    return numbers


def _parse_quantity(key: str, header: str, cell: str) -> float:
    """Return a cell's number in SI units. Its unit may be in the cell or in the header."""
    unit = unit_symbol(unit_suffix(cell)) or split_unit(header)[1]
    number = parse_typed_number(cell.removeprefix("1:") if key == "scale" else cell, unit)
    if key in _INTEGER_KEYS:
        if number is None or number % 1:
            raise InputError(f"{header} is {cell!r}. Give a whole number.")
        return int(number)
    if number is None:
        raise InputError(f"{header} is {cell!r}. Give a number.")
    units = _UNITS_BY_KEY.get(key)
    if unit and units:
        if unit not in units:
            si_unit = next(iter(units))
            raise InputError(f"{header} is in {unit}. Give it in {si_unit}.")
        number *= units[unit]
    return round(number, 12)


def _parse_option(key: str, header: str, cell: str, folder: Path) -> object:
    """Return the value of an option. The file of a spectrum or a series is looked for in `folder`."""
    if key in ("uncorrected", "rehearse"):
        return _parse_yes_or_no(header, cell)
    if key == "series" or (key == "spectrum" and cell.casefold() not in ("jonswap", "pierson-moskowitz")):
        return str(folder / cell)
    if key in _KEYWORD_KEYS or (key, cell.casefold()) == ("at", "toe"):
        return cell.casefold()
    if key == "area":
        return _parse_numbers(header, cell, "three or four numbers in metres")
    if key == "window":
        return _parse_numbers(header, cell, "a start and an end in seconds")
    if key == "column":
        return cell
    return _parse_quantity(key, header, cell)


def _parse_test(sheet: ListSheet, index: int) -> ListedTest:
    row = sheet.rows[index]
    if any(row[len(sheet.header) :]):
        raise InputError("it has more cells than the header. Put quotes around a cell that has a comma.")
    cells = [(column_key(header), header, cell) for header, cell in zip(sheet.header, row, strict=False) if cell]
    texts = {key: cell for key, _, cell in cells if key in _TEXT_KEYS}
    check_format(texts.get("format", FORMAT), FORMAT, "the list")
    options = {}
    labels = []
    is_target = any(key == "waves" and cell.casefold() == "target" for key, _, cell in cells)
    for key, header, cell in cells:
        if not key or (key in _TARGET_KEYS and not is_target):
            labels.append((header or "note", cell))
        elif key not in _TEXT_KEYS:
            options[key] = _parse_option(key, header, cell, sheet.path.parent)
    if options.get("order", 1) not in (1, 2):
        raise InputError(
            f"order is {options['order']}. Give 1 or 2. If it is the order of the tests, rename the column."
        )
    repeats = options.pop("repeats", 1)
    if not isinstance(repeats, int) or not 0 <= repeats <= _MAX_REPEATS:
        raise InputError(f"repeats is {repeats}. Give a number from 0, which skips the test, to {_MAX_REPEATS}.")
    name = texts.get("name", f"test{index + 1:02d}")
    name = re.sub(r"^'(?=[-=+@])", "", name)  # The apostrophe only kept a spreadsheet from seeing a formula.
    return ListedTest(name, sheet.place(index), options, repeats, texts.get("notes", ""), tuple(labels))


def _is_empty_or_comment(row: Sequence[str]) -> bool:
    return not any(row) or row[0].startswith("#")


def _outline_row(keys: Sequence[str | None], row: Sequence[str]) -> RowOutline:
    cell_by_key = dict(zip(keys, row, strict=False))
    texts = [cell for key, cell in zip(keys, row, strict=False) if key in (None, "notes", *_TARGET_KEYS)]
    numbers = {}
    for key in _SUMMARY_KEYS:
        number = parse_typed_number(cell_by_key.get(key, ""), None)
        if number is not None and isfinite(number):
            numbers[key] = number
    return RowOutline(cell_by_key.get("name", ""), cell_by_key.get("waves", "").casefold(), texts, numbers)


# The whole list


def _unconfirmed_summary_rows(sheet: ListSheet) -> set[int]:
    """Return the indices of the rows that look like totals or means, and that the user has not marked as tests."""
    keys = [column_key(name) for name in sheet.header]
    outlines = [None if _is_empty_or_comment(row) else _outline_row(keys, row) for row in sheet.rows]
    indices = set()
    for index in find_summary_rows(outlines):
        cell_by_key = dict(zip(keys, sheet.rows[index], strict=False))
        if cell_by_key.get("is_test", "").casefold() not in _YES and cell_by_key.get("repeats") != "0":
            indices.add(index)
    return indices


def read_list(path: Path) -> ListSheet:
    """Read the cells of a list from a workbook, or from CSV with any separator."""
    is_workbook = format_of(read_bytes(path), str(path)) == WORKBOOK
    for candidate, rows in enumerate(read_candidate_tables(path)):
        for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
            if _is_header(row):
                separator = None if is_workbook else SEPARATORS[candidate]
                return ListSheet(path, row, rows[index + 1 :], rows[:index], separator)
    raise InputError(f"{path}: no header has the columns name, period and height. `wavetank plan --out` writes one.")


def parse_tests(sheet: ListSheet) -> tuple[list[ListedTest], dict[str, str]]:
    """Return the tests of the rows that are valid, and an error message for the place of each other row."""
    _check_header(sheet.header, sheet.path)
    summary_rows = _unconfirmed_summary_rows(sheet)
    tests = []
    errors = {}
    index_by_stem: dict[str, int] = {}
    for index, row in enumerate(sheet.rows):
        if _is_empty_or_comment(row):
            continue
        if index in summary_rows:
            errors[sheet.place(index)] = _SUMMARY_ROW_ERROR
            continue
        try:
            test = _parse_test(sheet, index)
        except InputError as error:
            errors[sheet.place(index)] = str(error)
            continue
        first_index = index_by_stem.setdefault(run_name_stem(test).casefold(), index)
        if first_index == index:
            tests.append(test)
        else:
            cause = f"row {sheet.row_number(first_index)} has the name {test.name} too."
            errors[test.place] = f"{cause} Give each test a different name."
    return tests, errors


def combine_row_errors(path: Path, errors: list[str]) -> InputError:
    """Return one error for all the wrong rows, so that the user can correct them together."""
    lines = errors[:_MAX_REPORTED_ERRORS]
    if len(errors) > len(lines):
        lines.append(f"{path} has {len(errors) - len(lines)} more rows with faults.")
    return InputError("\n".join(lines))


def read_tests(source: Path | ListSheet) -> list[ListedTest]:
    """Return the tests of a list. Raise an InputError that names every wrong row, if there is one."""
    sheet = read_list(source) if isinstance(source, Path) else source
    tests, errors = parse_tests(sheet)
    if errors:
        raise combine_row_errors(sheet.path, [f"{place}: {error}" for place, error in errors.items()])
    if not tests:
        raise InputError(f"{sheet.path} has no test below its header. Add a row for each test.")
    return tests


def write_list(sheet: ListSheet) -> Path:
    """Save a user's own list as CSV, with every cell as it is.

    The file starts with a byte order mark. Without one, Excel would garble the user's accented letters.
    """
    text = format_csv([*sheet.above, sheet.header, *sheet.rows], sheet.separator or ",")
    return write_file(sheet.path, text.encode("utf-8-sig"))


def write_new_list(rows: Sequence[Mapping[str, object]], path: Path) -> Path:
    """Write a new list from rows that all have the same keys. A list that exists is never replaced."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: a list of tests is written as CSV. Give it a name that ends in .csv.")
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or give another name.")
    header = [*rows[0], "format"]
    cells = [[*row.values(), FORMAT] for row in rows]
    return write_csv_rows(path, [header, *cells])


def write_tests(waves: Iterable[tuple[float, float]], path: Path) -> Path:
    """Write a new list of regular waves, with one row for each pair of a period (s) and a height (m)."""
    rows = [
        {
            "name": f"{number:02d}_T{period:.4g}_H{height:.3g}",
            "waves": "regular",
            "period": f"{period:.6g}",
            "height": f"{height:.6g}",
            "repeats": 1,
        }
        for number, (period, height) in enumerate(waves, start=1)
    ]
    return write_new_list(rows, path)
