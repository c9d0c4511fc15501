"""A list of tests, as people edit it in a spreadsheet: a row for each test, with its waves and its labels."""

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
from ...plumbing.files.writing import write_csv_rows
from ...plumbing.version import check_format
from ..readers.formats import WORKBOOK, format_of
from ..readers.spreadsheets import SEPARATORS, read_candidate_tables
from ..readers.text.numbers import parse_typed_number, unit_suffix
from ..setup.units import METRES_PER, SECONDS_PER, split_unit, unit_symbol
from ..wavemaker.synthesis.options import LENGTH_OPTIONS, TIME_OPTIONS, WaveOptions
from .summary_rows import Row, summary_rows

FORMAT = 1
MOST_REPEATS = 1000
_OWN = ("name", "repeats", "notes", "uncorrected", "format", "is_test")
_OTHER_NAMES = {"T": "period", "tp": "period", "H": "height", "hs": "height", "hm0": "height", "test": "name"}
_OTHER_NAMES |= {"wave": "waves", "repetitions": "repeats", "note": "notes"}
_WORDS = ("waves", "spectrum", "method", "summation", "oblique", "profile")
_COUNTS = ("strokes", "count", "seed", "repeats", "order")
_UNITS = dict.fromkeys((*LENGTH_OPTIONS, "focus"), METRES_PER) | dict.fromkeys((*TIME_OPTIONS, "delay"), SECONDS_PER)
_TITLE_LINES = 50
_YES = ("yes", "true", "1")
# The columns that a spreadsheet's row of totals is told by.
_SUMMED = ("period", "height", "duration", "repeats")
_SUMMARY = (
    "it looks like a total or a mean that sums up other rows, so it is not played. Delete it, or put # before its "
    "first cell. If it is a test, add a column called is_test, and write yes there in this row."
)


@dataclass(frozen=True)
class ListedTest:
    """`place` is the file and the row, for messages. `options` are those of `generate_signal`, in SI units."""

    name: str
    place: str
    options: Mapping[str, object]
    repeats: int = 1
    notes: str = ""
    labels: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class ListSheet:
    """A list as its cells. `above` are the rows over its header; `separator` is None for a workbook."""

    path: Path
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    above: Sequence[Sequence[str]] = ()
    separator: str | None = ","

    def place(self, index: int) -> str:
        """How a message names one of the `rows`: as a spreadsheet numbers them."""
        return f"{self.path}, row {len(self.above) + index + 2}"


def column_key(header: str) -> str | None:
    """What a column sets; None for a label. A single letter counts only as a capital: h is the depth."""
    name = split_unit(header)[0].strip().lstrip("-")
    name = re.sub(r"[\s-]+", "_", name.casefold()) if name[1:] else name
    name = _OTHER_NAMES.get(name, name)
    return name if name in (*_OWN, *WaveOptions.model_fields) else None


def _is_header(row: list[str]) -> bool:
    keys = set(map(column_key, row))
    return bool(keys & {"period", "spectrum"} or {"waves", "height"} <= keys) and len(keys - {None}) > 1


def is_list_of_tests(path: Path) -> bool:
    """Whether a file in a folder of runs is the list that they were made from."""
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    try:
        first = decode_text(read_bytes(path, size=500), path).partition("\n")[0]
    except InputError:  # it is tried as a record, which then says what is wrong with it
        return False
    keys = {column_key(cell.strip('"')) for cell in re.split(r"[,;\t]", first)}
    return {"name", "height"} <= keys and bool(keys & {"period", "waves"})


def _value(key: str, header: str, cell: str, folder: Path) -> object:
    if key == "uncorrected" and cell.casefold() in (*_YES, "no", "false", "0"):
        return cell.casefold() in _YES
    if key in _WORDS:
        is_file = key == "spectrum" and cell.casefold() not in ("jonswap", "pierson-moskowitz")
        return str(folder / cell) if is_file else cell.casefold()
    if key == "area":
        if None in (numbers := [parse_typed_number(part.strip(",;"), None) for part in cell.strip("[]()").split()]):
            raise InputError(f"{header} is {cell!r}. Give three or four numbers in metres, with spaces between them.")
        return tuple(numbers)
    unit = unit_symbol(unit_suffix(cell)) or split_unit(header)[1]
    number = parse_typed_number(cell.removeprefix("1:") if key == "scale" else cell, unit)
    if number is None or key == "uncorrected" or (key in _COUNTS and number % 1):
        wanted = "yes or no" if key == "uncorrected" else "a whole number" if key in _COUNTS else "a number"
        raise InputError(f"{header} is {cell!r}. Give {wanted}.")
    if key in _UNITS and unit and unit not in _UNITS[key]:
        raise InputError(f"{header} is in {unit}. Give it in {next(iter(_UNITS[key]))}.")
    return int(number) if key in _COUNTS else round(number * (_UNITS[key][unit] if unit and key in _UNITS else 1), 12)


def _test(header: Sequence[str], row: Sequence[str], place: str, number: int, folder: Path) -> ListedTest:
    if any(row[len(header) :]):
        raise InputError("it has more cells than the header. Put quotes around a cell that has a comma.")
    cells = [(column_key(name), name, cell) for name, cell in zip(header, row, strict=False) if cell]
    words = {key: cell for key, _, cell in cells if key in ("name", "notes", "format", "is_test")}
    check_format(words.get("format", FORMAT), FORMAT, "the list")
    options = {key: _value(key, name, cell, folder) for key, name, cell in cells if key and key not in words}
    if options.get("order", 1) not in (1, 2):
        raise InputError(
            f"order is {options['order']}. Give 1 or 2. If it is the order of the tests, rename the column."
        )
    if not isinstance(repeats := options.pop("repeats", 1), int) or not 0 <= repeats <= MOST_REPEATS:
        raise InputError(f"repeats is {repeats}. Give a number from 0, which skips the test, to {MOST_REPEATS}.")
    labels = tuple((name or "note", cell) for key, name, cell in cells if not key)
    name = re.sub(r"^'(?=[-=+@])", "", words.get("name", f"test{number:02d}"))
    return ListedTest(name, place, options, repeats, words.get("notes", ""), labels)


def run_name_stem(test: ListedTest) -> str:
    """What the names of its runs begin with."""
    return safe_file_name(test.name.strip(" .")) or "test"


def _check_header(header: Sequence[str], path: Path) -> None:
    """A misspelt option would become a label, and the paddle would make another wave."""
    keys = [column_key(name) for name in header]
    if twice := [key for key in keys if key and keys.count(key) > 1]:
        raise InputError(f"{path}: two columns give the {twice[0]}. Keep one of them.")
    for name in (name for name, key in zip(header, keys, strict=True) if not key):
        known = [key for key in (*WaveOptions.model_fields, "repeats") if key not in keys]
        if near := get_close_matches(split_unit(name)[0].casefold(), known, n=1, cutoff=0.83):
            remedy = f"Call it {near[0]}, or give it a clearly different name if it is a label."
            raise InputError(f"{path}: the column {name!r} looks like a misspelling of {near[0]}. {remedy}")


def combine_row_errors(path: Path, faults: list[str]) -> InputError:
    """All the rows that are at fault, so that they can be mended in one go."""
    more = [f"{path} has {len(faults) - 8} more rows with faults."] * (len(faults) > 8)
    return InputError("\n".join([*faults[:8], *more]))


def read_list(path: Path) -> ListSheet:
    """From CSV in any dialect, or from a workbook."""
    is_text = format_of(read_bytes(path), str(path)) != WORKBOOK
    for way, rows in enumerate(read_candidate_tables(path)):
        for at, row in enumerate(rows[:_TITLE_LINES]):
            if _is_header(row):
                return ListSheet(path, row, rows[at + 1 :], rows[:at], SEPARATORS[way] if is_text else None)
    raise InputError(f"{path}: no header has the columns name, period and height. `wavetank plan --out` writes one.")


def write_list(typed: ListSheet) -> Path:
    """As CSV, with every cell as it is."""
    return write_csv_rows(typed.path, [*typed.above, typed.header, *typed.rows], typed.separator or ",")


def _is_skipped(row: Sequence[str]) -> bool:
    return not any(row) or row[0].startswith("#")


def _outline(keys: Sequence[str | None], cells: Sequence[str]) -> Row:
    """Return as much of a row as tells a test from a summary."""
    by_key = dict(zip(keys, cells, strict=False))
    texts = [cell for key, cell in zip(keys, cells, strict=False) if key in (None, "notes")]
    typed = {key: parse_typed_number(by_key.get(key, ""), None) for key in _SUMMED}
    numbers = {key: number for key, number in typed.items() if number is not None and isfinite(number)}
    return Row(by_key.get("name", ""), by_key.get("waves", "").casefold(), texts, numbers)


def _summaries(typed: ListSheet) -> set[int]:
    """Return the indices of the rows that look like totals or means, and that would be played unasked."""
    keys = [column_key(name) for name in typed.header]
    outlines = [None if _is_skipped(row) else _outline(keys, row) for row in typed.rows]
    found = set()
    for index in summary_rows(outlines):
        cells = dict(zip(keys, typed.rows[index], strict=False))
        if cells.get("is_test", "").casefold() not in _YES and cells.get("repeats") != "0":
            found.add(index)
    return found


def parse_tests(typed: ListSheet) -> tuple[list[ListedTest], dict[str, str]]:
    """The tests of the rows that can be read; and by the place of each other row, what is wrong with it."""
    _check_header(typed.header, typed.path)
    tests, faults, taken = [], {}, dict[str, str]()
    summaries = _summaries(typed)
    for index, row in enumerate(typed.rows):
        if _is_skipped(row):
            continue
        if index in summaries:
            faults[typed.place(index)] = _SUMMARY
            continue
        try:
            test = _test(typed.header, row, place := typed.place(index), index + 1, typed.path.parent)
            if (first := taken.setdefault(run_name_stem(test).casefold(), place)) != place:
                row_named = first.rpartition(", ")[2]
                raise InputError(f"{row_named} has the name {test.name} too. Give each test a different name.")
            tests.append(test)
        except InputError as error:
            faults[typed.place(index)] = str(error)
    return tests, faults


def read_tests(source: Path | ListSheet) -> list[ListedTest]:
    """Raises InputError that names every row at fault."""
    typed = read_list(source) if isinstance(source, Path) else source
    tests, faults = parse_tests(typed)
    if faults or not tests:
        empty = f"{typed.path} has no test below its header. Add a row for each test."
        raise combine_row_errors(typed.path, [f"{place}: {cause}" for place, cause in faults.items()] or [empty])
    return tests


def write_new_list(rows: Sequence[Mapping[str, object]], path: Path) -> Path:
    """From rows that have the same keys. A list that has been edited is never replaced."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: a list of tests is written as CSV. Give it a name that ends in .csv.")
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or give another name.")
    return write_csv_rows(path, [(*rows[0], "format"), *((*row.values(), FORMAT) for row in rows)])


def write_tests(waves: Iterable[tuple[float, float]], path: Path) -> Path:
    """A row for each period (s) and height (m) of regular waves."""
    rows = [
        {"name": f"{n:02d}_T{period:.4g}_H{height:.3g}", "waves": "regular"}
        | {"period": f"{period:.6g}", "height": f"{height:.6g}", "repeats": 1}
        for n, (period, height) in enumerate(waves, start=1)
    ]
    return write_new_list(rows, path)
