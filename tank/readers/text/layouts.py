"""Rewriting text that is not a plain table as one: OpenFOAM's vectors, a serial monitor's log, and side notes.

Each function recognises its layout from the last lines, and returns the same list of lines if it is not that layout.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..timing.time_of_day import DATE_PATTERN
from .dialect import Dialect, Row
from .numbers import NUMBER_PATTERN, Cell, cell_text, is_missing, parse_number
from .text_file import TextFile, is_blank

# A layout is recognised from this many whole lines at the end of the file.
_MIN_TAIL_LINES = 12


# OpenFOAM's vectors

_COMPONENT = rf"(?:{NUMBER_PATTERN}|[-+]?(?i:nan|inf))"
_VECTOR = re.compile(rf"[(\[]\s*({_COMPONENT}(?:[\s,;]+{_COMPONENT}){{2,}})\s*[)\]]")
_STARTS_WITH_NUMBER = re.compile(rf'[\s"]*{NUMBER_PATTERN}[\s,;|"]')
# An item of a row is a group in brackets or a lone number. In a header, a group may follow a name of its own.
_ITEM = re.compile(r"\([^()]*\)|[^\s()]+")
_NAMED_GROUP = re.compile(r"(\w*)\(([^()]*)\)")
_AS_OPENFOAM = str.maketrans('[],;|"', "()    ")
# This is OpenFOAM's order of the components of a vector, a symmetric tensor and a tensor.
_COMPONENT_NAMES = {3: "x y z", 6: "xx xy xz yy yz zz", 9: "xx xy xz yx yy yz zx zy zz"}


def _is_vector_row(line: str) -> bool:
    """Say whether a line begins with a number and has a vector. An accountant's (1 234 567) is a number."""
    if not _STARTS_WITH_NUMBER.match(line):
        return False
    return any(parse_number(vector, decimal_comma=False) is None for vector in _VECTOR.findall(line))


def _words(text: str) -> list[str]:
    return text.replace("(", " ").replace(")", " ").split()


def _expand_group(group: re.Match[str]) -> str:
    """Turn `forces(pressure viscous)` into `forces_pressure forces_viscous`."""
    prefix = f"{group[1]}_" if group[1] else ""
    return "".join(f" {prefix}{word} " for word in group[2].split())


def _component_names(line: str, item_sizes: list[int]) -> list[str]:
    """Return a name for each column, if the line names each column or each item of a row. Otherwise return none."""
    if _VECTOR.search(line):
        return []
    line = re.sub(r"(?i)^(time)\s*\(s\)", r"\1", line.lstrip("# \t"))
    words = _words(_NAMED_GROUP.sub(_expand_group, line))
    if not words or words[0].casefold() not in ("time", "t", "probe"):
        return []
    words[0] = "Time"
    if len(words) == sum(item_sizes):
        return words
    if len(words) != len(item_sizes):
        return []
    names = []
    for word, size in zip(words, item_sizes, strict=True):
        components = _COMPONENT_NAMES[size].split() if size in _COMPONENT_NAMES else range(1, size + 1)
        names += [word] if size == 1 else [f"{word}_{component}" for component in components]
    return names


def _split_vectors(lines: list[str]) -> list[str]:
    """Give each component of a vector in brackets a column, which is named after the vector."""
    tail = [line for line in lines[-_MIN_TAIL_LINES:] if not is_blank(line)]
    example = next(filter(_is_vector_row, tail[-3:]), None)
    if example is None:
        return lines
    first_row = next(index for index, line in enumerate(lines) if _is_vector_row(line))
    if "." not in example and re.search(r"\(\S*\d,\d\S* ", example):  # its commas are decimal marks
        example = example.replace(",", ".")
        lines = lines[:first_row] + [line.replace(",", ".") for line in lines[first_row:]]
    item_sizes = [len(_words(item)) for item in _ITEM.findall(example.translate(_AS_OPENFOAM))]
    lines = [line.translate(_AS_OPENFOAM) for line in lines]
    header = [" ".join(_component_names(line, item_sizes)) for line in lines[:first_row]]
    return header + [" ".join(_words(line)) for line in lines[first_row:]]


# A serial monitor's log

_CLOCK = rf"(?:{DATE_PATTERN}[ T_]*)?\d\d?:\d\d:\d\d(?:[.:]\d+)?(?: ?[AP]M)?"
# A terminal program begins each line with a time of day or a number in brackets, or with a bare time of day.
_STAMP = re.compile(
    rf"\s*(?:[\[(<] *(?P<bracketed>{_CLOCK}|\d+(?:\.\d+)?) *[\])>]|(?P<bare>{_CLOCK})(?=:? (?![AP]M)))"
    r"\s*(?:->|[>:|]|- )?\s*"
)
# This is the `A:` or `A=` before a number.
_VALUE_LABEL = re.compile(r"(?<![\w.])([^\W\d]\w*) ?[:=] ?(?=[-+.\d]|nan)")


def _tail(lines: list[str]) -> list[str]:
    """Return the last whole lines. The very last line may be cut short."""
    return lines[-_MIN_TAIL_LINES - 1 : -1]


def _split_stamps(lines: list[str]) -> list[str]:
    """Make the stamp in `[12:00:00.020] 16.8,15.0` a cell. A header that was stamped too gets a name in its place."""
    stamps = [_STAMP.match(line) for line in _tail(lines)]
    example = stamps[0]
    if not (example and all(stamps)):
        return lines
    payload = example.string[example.end() :]
    separator = next((mark for mark in "\t;," if mark in payload), "")
    if not separator and example[0].strip() == example["bare"]:
        return lines  # the stamp is already a cell between spaces
    if separator == "," and re.fullmatch(r"(\S+,\d+ +)+\S+,\d+\s*", payload):  # its commas are decimal marks
        separator = " "

    def split(line: str) -> str:
        stamp = _STAMP.match(line)
        if not stamp:
            return line
        cells = line[stamp.end() :]
        begins_with_word = re.match(r"[^\W\d]", cells) and not cells.lower().startswith("nan")
        is_header = begins_with_word and not _VALUE_LABEL.match(cells)
        first_cell = "time" if is_header else stamp["bracketed"] or stamp["bare"]
        return first_cell + (separator or " ") + cells.lstrip(separator)

    return [split(line) for line in lines]


def _move_labels_to_header(lines: list[str], *, stamped: bool) -> list[str]:
    """Turn lines such as `A:16.8,B:15.0` into a header and rows. Lines with other labels become missing rows."""
    labels = _VALUE_LABEL.findall(_tail(lines)[0])
    if not labels or any(_VALUE_LABEL.findall(line) != labels for line in _tail(lines)):
        return lines
    names = ["time", *labels] if stamped else labels
    example = _VALUE_LABEL.sub("", re.sub(DATE_PATTERN + " ", "", lines[-2]))
    if len(re.split(r"\s*[\t;, ]\s*", example.strip())) != len(names):
        return lines

    def as_row(line: str) -> str:
        if _VALUE_LABEL.findall(line) != labels:
            return "-" if line else ""
        return re.sub(r"\s*[\t;,]\s*| +(?!\d\d?:)", ",", _VALUE_LABEL.sub("", line).strip())

    rows = [as_row(line) for line in lines]
    first_row = next(index for index, row in enumerate(rows) if row not in ("-", ""))
    return [",".join(names), *rows[first_row:]]


def _split_serial_log(lines: list[str]) -> list[str]:
    """Turn a serial monitor's log, with lines such as `12:00:00.020 -> A:16.8,B:15.0`, into a table."""
    if len(lines) <= _MIN_TAIL_LINES:
        return lines
    split = _split_stamps(lines)
    return _move_labels_to_header(split, stamped=split is not lines)


# Settings beside the first samples

# Such settings end within this many rows.
_MAX_SIDE_NOTE_ROWS = 200


class SideNotes(NamedTuple):
    """The `settings` that stood beside the samples, by name, and the first `rows` of the table without them."""

    settings: dict[str, str]
    rows: list[list[Cell]]


def side_note_rows(row_count: int) -> tuple[slice, slice]:
    """Return the first rows of a table, which may have settings beside them, and the later rows, which have none."""
    half = row_count // 2
    return slice(min(_MAX_SIDE_NOTE_ROWS, half)), slice(max(half, row_count - 40), row_count - 1)


def find_side_notes(first_rows: Sequence[Row], later_rows: Sequence[Row], dialect: Dialect) -> SideNotes | None:
    """Find settings in the columns that the later rows leave empty, as an oscilloscope writes them."""
    used = {column for row in later_rows for column, cell in enumerate(row) if cell != ""}
    if len(later_rows) < _MIN_TAIL_LINES or not used:
        return None
    start = min(used)
    stop = max(used) + 1
    settings = {}
    for row in first_rows:
        has_side_cells = start > 0 or len(row) > stop
        if not has_side_cells or len(row) < stop or dialect.number(row[stop - 1]) is None:
            continue
        for side in (row[:start], row[stop:]):
            cells = [cell for cell in side if cell != ""]
            if len(cells) > 1 and dialect.number(cells[0]) is None and not is_missing(cells[0]):
                settings[cell_text(cells[0]).casefold().rstrip(": ")] = cell_text(cells[1])
    if not settings:
        return None
    left = [""] * start
    right = [""] * (len(later_rows[0]) - stop)
    return SideNotes(settings, [[*left, *row[start:stop], *right] for row in first_rows])


def _remove_side_notes(lines: list[str]) -> tuple[list[str], dict[str, str]]:
    """Return the lines without any settings beside the first samples, and those settings by name."""
    first, later = side_note_rows(len(lines))
    separator = next((mark for mark in "\t;," if all(mark in line for line in lines[later])), None)
    if not separator or not lines[later]:
        return lines, {}
    dialect = Dialect(separator, decimal_comma=separator != "," and "," in lines[later][0])
    first_rows = [dialect.split(line) for line in lines[first]]
    notes = find_side_notes(first_rows, [dialect.split(line) for line in lines[later]], dialect)
    if not notes:
        return lines, {}

    def join(row: Row) -> str:
        return separator.join(f'"{cell}"' if separator in str(cell) else str(cell) for cell in row)

    return [*map(join, notes.rows), *lines[first.stop :]], notes.settings


def _rewrite(lines: list[str]) -> tuple[list[str], dict[str, str]] | None:
    """Return the lines as a plain table, with any settings that stood beside it. Return None if it already is one."""
    end = len(lines)
    while end and is_blank(lines[end - 1]):
        end -= 1
    filled = lines[:end]
    rewritten, settings = _remove_side_notes(_split_serial_log(_split_vectors(filled)))
    if rewritten is filled:
        return None
    return rewritten + lines[end:], settings


def rewrite_as_table(text: TextFile) -> tuple[TextFile, dict[str, str]]:
    """Return the text as a plain table, and any settings that stood beside the samples, by name."""
    rewritten = _rewrite(text.excerpt) and _rewrite(text.all_lines())  # only such a layout is read into memory
    if not rewritten:
        return text, {}
    lines, settings = rewritten
    return TextFile.from_lines(lines, text.source), settings
