"""The fields of a line of text from an instrument, and which of them is which probe."""

import re
from dataclasses import dataclass

from ....plumbing import InputError, format_count
from ...setup.model import Tank
from ...setup.units import name_key
from ..interface import inputs_of

# A number, perhaps after a label as in `A0:512`.
_FIELD = re.compile(rb"\s*(?:([A-Za-z]\w*)[:=]\s*)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?|nan|NaN)\s*")
_ANY = re.compile(rb"\s*[,;]\s*|(?<![:=])\s+")
_NOT_COMMA = re.compile(rb"\s*;\s*|(?<![:=])\s+")
# Where something else parts two fields, a comma between digits is a decimal one.
_OTHER_SEPARATOR = re.compile(rb";\s*\S|\d\s+[-+\w]")
_DECIMAL_COMMA = re.compile(rb"(?<=\d),(?=\d)")
_WORDS = re.compile(rb"[A-Za-z]{3}[ -~]*")


@dataclass(frozen=True)
class ParsedLine:
    """A label is empty where the field has none."""

    labels: tuple[str, ...]
    values: list[float]


def parsed(line: bytes, separator: str | None) -> ParsedLine | None:
    """None unless every field is a number."""
    line = line.strip()
    if separator and separator.strip():
        cells = (line if separator == "," else _DECIMAL_COMMA.sub(b".", line)).split(separator.encode())
    elif _OTHER_SEPARATOR.search(line) and _DECIMAL_COMMA.search(line) and b"." not in line:
        cells = _NOT_COMMA.split(_DECIMAL_COMMA.sub(b".", line))
    else:
        cells = _ANY.split(line)
    fields = [found for cell in (cells if cells[-1] else cells[:-1]) if (found := _FIELD.fullmatch(cell))]
    if not fields or len(fields) < len(cells) - (not cells[-1]):
        return None
    return ParsedLine(tuple((field[1] or b"").decode() for field in fields), [float(field[2]) for field in fields])


def is_remark(line: bytes, labels: tuple[str, ...]) -> bool:
    """Whether it is the instrument's own words, such as `battery low`, which take no sample's place."""
    words = line.strip().lstrip(b"#[*! ")
    return bool(_WORDS.fullmatch(words)) and not any(label and label.encode() in line for label in labels)


def fields_of(tank: Tank, labels: tuple[str, ...], counter: int | None, example: bytes) -> list[int]:
    """Each sensor's field, from 0: as its channel says, or by its label, or else in order if that leaves none over."""
    keys = [name_key(label) for label in labels]
    free = [n for n in range(1, len(labels) + 1) if n != counter]
    sends = f"The instrument sends {format_count(len(labels), 'field')}, as in {example!r}"
    names = [sensor.name for sensor in tank.sensors]
    if any(name_key(name) in keys for name in names):
        inputs = [sensor.channel or sensor.name for sensor in tank.sensors]
    elif (inputs := inputs_of(tank, [], "2")) == []:
        if len(free) != len(names):
            raise InputError(
                f"{sends}, but {tank.source} lists {format_count(len(names), 'signal')} to record. Give the field of each "
                "probe and channel as `channel`. Under [device.serial], give any `counter` and the `separator`."
            )
        inputs = list(map(str, free))
    by_label = {each: keys.index(name_key(each)) + 1 for each in inputs if name_key(each) in keys}
    fields = [int(each) if each.isdecimal() else by_label.get(each, 0) for each in inputs]
    for name, field in zip(names, fields, strict=True):
        if field not in free or fields.count(field) > 1 or (counter or 0) > len(labels):
            raise InputError(
                f"{sends}, and none is left for {name}. In {tank.source}, set its `channel` to the label of a field, "
                "or to the field's number, counted from 1 and including any counter."
            )
    return [field - 1 for field in fields]
