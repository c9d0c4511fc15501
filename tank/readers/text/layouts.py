"""Text that is not plainly a row for each sample and a column for each probe.

Rows with vectors in round brackets, as OpenFOAM writes them, as rows with a column for each component.
"""

import re

from ..timing.time_of_day import DATE
from .dialect import Dialect
from .numbers import is_missing

# What a terminal program puts before each line: a time of day or a number in brackets, or a time of day alone.
_CLOCK = rf"(?:{DATE}[ T_]*)?\d\d?:\d\d:\d\d(?:[.:]\d+)?(?: ?[AP]M)?"
_STAMPED = re.compile(
    rf"\s*(?:[\[(<] *({_CLOCK}|\d+(?:\.\d+)?) *[\])>]|({_CLOCK})(?=:? (?![AP]M)))\s*(?:->|[>:|]|- )?\s*"
)
_LABEL = re.compile(r"(?<![\w.])([^\W\d]\w*) ?[:=] ?(?=[-+.\d]|nan)")
# Settings beside the samples end within this many lines.
_SIDE_LINES = 200


def _stamps_apart(lines: list[str]) -> list[str]:
    """`[12:00:00.020] 16.8,15.0` with its stamp as a cell. A header that was stamped too gets a name in its place."""
    found = [_STAMPED.match(line) for line in lines[-13:-1]]
    if not (all(found) and found[0]):
        return lines
    rest = found[0].string[found[0].end() :]
    if not (mark := next((mark for mark in "\t;," if mark in rest), "")) and found[0][0].strip() == found[0][2]:
        return lines  # it is a cell between spaces already
    if mark == "," and re.fullmatch(r"(\S+,\d+ +)+\S+,\d+\s*", rest):  # decimal commas
        mark = " "

    def apart(line: str) -> str:
        if not (stamp := _STAMPED.match(line)):
            return line
        cells = line[stamp.end() :]
        names = re.match(r"[^\W\d]", cells) and not _LABEL.match(cells) and not cells.lower().startswith("nan")
        return ("time" if names else stamp[1] or stamp[2]) + (mark or " ") + cells.lstrip(mark)

    return [apart(line) for line in lines]


def as_columns(lines: list[str]) -> list[str]:
    """A serial monitor's log, such as `12:00:00.020 -> A:16.8,B:15.0`, as a table. Other text is left as it is."""
    if len(lines) < 13:
        return lines
    stamped = (apart := _stamps_apart(lines)) is not lines
    lines, sample = apart, apart[-13:-1]
    labels = _LABEL.findall(sample[0])
    cells = re.split(r"\s*[\t;, ]\s*", _LABEL.sub("", re.sub(DATE + " ", "", lines[-2])).strip())
    if len(labels) + stamped != len(cells) or not labels or any(_LABEL.findall(line) != labels for line in sample):
        return lines
    rows = [
        re.sub(r"\s*[\t;,]\s*| +(?!\d\d?:)", ",", _LABEL.sub("", line).strip())
        if _LABEL.findall(line) == labels
        else "-"
        for line in lines
    ]
    first = next(n for n, row in enumerate(rows) if row != "-")
    return [",".join((["time"] if stamped else []) + labels), *rows[first:]]


def without_side_notes(lines: list[str]) -> tuple[list[str], dict[str, str]]:
    """Less any settings that stand beside the first samples, as an oscilloscope writes them; and those, by name."""
    later = lines[max(len(lines) // 2, len(lines) - 40) : -1]
    mark = next((mark for mark in "\t;," if later and all(mark in line for line in later)), None)
    if len(later) < 12 or not mark:
        return lines, {}
    dialect, head = (
        Dialect(mark, decimal_comma=mark != "," and "," in later[0]),
        lines[: min(_SIDE_LINES, len(lines) // 2)],
    )
    if not (used := {i for line in later for i, cell in enumerate(dialect.cells(line)) if cell}):
        return lines, {}
    inside, rows, settings = slice(min(used), max(used) + 1), [dialect.cells(line) for line in head], {}

    def has_samples(row: list[str]) -> bool:
        return len(row) >= inside.stop and dialect.number(row[inside.stop - 1]) is not None

    for row in filter(has_samples, rows):
        for notes in ([cell for cell in side if cell] for side in (row[: inside.start], row[inside.stop :])):
            if len(notes) > 1 and dialect.number(notes[0]) is None and not is_missing(notes[0]):
                settings[notes[0].casefold().rstrip(": ")] = notes[1]
    if not settings:
        return lines, {}
    width = len(dialect.cells(later[0]))
    kept = ([""] * inside.start + row[inside] + [""] * (width - inside.stop) for row in rows)
    return [*(mark.join(f'"{c}"' if mark in c else c for c in row) for row in kept), *lines[len(head) :]], settings


_NUMBER = r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"
_VECTOR = re.compile(rf"\(\s*({_NUMBER}(?:\s+{_NUMBER}){{2,}})\s*\)")
# An accountant's negative number, with spaces between its thousands, is no vector.
_THOUSANDS = re.compile(r"[1-9]\d{0,2}( \d{3})+(\.\d*)?")
# An item of a row is a group in brackets or a lone number. In a header, a group may follow a name of its own.
_ITEM = re.compile(r"\([^()]*\)|[^\s()]+")
_GROUP = re.compile(r"(\w*)\(([^()]*)\)")
# OpenFOAM's order of the components of a vector, a symmetric tensor and a tensor.
_COMPONENTS = {3: "x y z", 6: "xx xy xz yy yz zz", 9: "xx xy xz yx yy yz zx zy zz"}


def _has_vector(line: str) -> bool:
    vectors = _VECTOR.findall(line)
    return not line.lstrip().startswith("#") and not all(map(_THOUSANDS.fullmatch, vectors))


def _without_brackets(text: str) -> list[str]:
    return re.sub(r"[()]", " ", text).split()


def _spelt_out(group: re.Match[str]) -> str:
    """Turn `forces(pressure viscous)` into `forces_pressure forces_viscous`."""
    prefix = f"{group[1]}_" if group[1] else ""
    return "".join(f" {prefix}{word} " for word in group[2].replace(",", " ").split())


def _names(line: str, sizes: list[int]) -> list[str]:
    """Return a name for each column, if the line names each column or each item of a row. Otherwise return none."""
    words = _without_brackets(_GROUP.sub(_spelt_out, line.lstrip("# \t")))
    if not words or words[0].casefold() not in ("time", "probe") or _VECTOR.search(line):
        return []
    words[0] = "Time"
    if len(words) == sum(sizes):
        return words
    if len(words) != len(sizes):
        return []
    names = []
    for word, size in zip(words, sizes, strict=True):
        components = _COMPONENTS[size].split() if size in _COMPONENTS else range(1, size + 1)
        names += [word] if size == 1 else [f"{word}_{component}" for component in components]
    return names


def with_vectors_apart(lines: list[str]) -> list[str]:
    """Return as many lines, with each component named after its vector. Other text is left as it is."""
    row = next(filter(_has_vector, lines[-3:]), None)
    if row is None or not re.match(rf"\s*{_NUMBER}\s", row):
        return lines
    sizes = [len(_without_brackets(item)) for item in _ITEM.findall(row)]
    first = next(at for at, line in enumerate(lines) if _has_vector(line) and re.match(rf"\s*{_NUMBER}\s", line))
    header = [" ".join(_names(line, sizes)) for line in lines[:first]]
    return header + [" ".join(_without_brackets(line)) for line in lines[first:]]
