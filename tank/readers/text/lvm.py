"""LabVIEW's measurement files: text in segments, each of which may have a header of its own."""

import re
from dataclasses import replace

import numpy as np

from ....plumbing import InputError, join_names
from ..limits import check_line, check_shape
from ..series import NamedArray
from ..sets import table_of
from ..table import ReadOptions, SampleTable, Segment
from ..timing.clock import seconds_of
from .dialect import Dialect, RowLayout
from .numbers import number_in
from .rounded_step import step_from, why_unsure
from .rows import rows_of

_TIME, _COMMENT = "X_Value", "Comment"
Header = dict[str, list[str]]


def _parts(lines: list[str], mark: str) -> tuple[list[tuple[int, Header]], list[str]]:
    """Each header with the count of rows before it; and the lines, with all but the rows made blank."""
    headers, rows, header, count, inside = [], [], Header(), 0, False
    special = False
    for line in lines:
        key, *cells = line.split(mark)
        if special or key == "***Start_Special***":  # a block for other programs, anywhere in the file
            special = key != "***End_Special***"
            rows.append("")
            continue
        inside = inside and key not in ("Channels", "Notes", "Test_Name") and not key.startswith("***")
        rows.append(line if inside else "")
        count += inside and bool(line.strip(f"{mark} "))
        if not inside:
            header[key] = cells
        if not inside and key == _TIME:
            headers.append((count, header))
            header, inside = dict(header), True
    return headers, rows


def _fact(header: Header, key: str, column: int) -> str:
    """What a header gives for a column. Its cells stand above their own channels."""
    return "".join(header.get(key, [])[column - 1 : column]).strip()


def _number(text: str) -> float:
    return number_in(text, decimal_comma="," in text) or 0.0


def _segments(
    headers: list[tuple[int, Header]], column: int, rows: int, source: str, rate: float | None
) -> tuple[Segment, ...]:
    """A column's, with times from the first stamp of the first column. A segment starts X0 after its stamp."""
    first = next(filter(None, headers[0][1].get("Time", [])), "")
    own = [_fact(header, "Time", column) for _, header in headers]
    if not all(own) or len(set(own)) == 1 < len(own):  # this column's stamps were not kept up
        own = [next(filter(None, header.get("Time", [])), first) for _, header in headers]
    stamps = seconds_of([first, *own], source)
    stamps, offsets = np.nan_to_num(stamps[1:] - stamps[0]), [_number(_fact(h, "X0", column)) for _, h in headers]
    if np.ptp(stamps) and np.allclose(np.diff(stamps), np.diff(offsets), atol=0.1):  # both count the same time
        stamps[:] = stamps[0]
    first_offset = _number(next(filter(None, headers[0][1].get("X0", [])), "0"))
    if stamps[0] and np.isclose(stamps[0], offsets[0] - first_offset, atol=1e-3):  # and so from channel to channel
        stamps -= stamps[0]
    found = {
        row: Segment(row, float(stamp + offset), step_from(_fact(header, "Delta_X", column), rate))
        for (row, header), stamp, offset in zip(headers, stamps, offsets, strict=True)
    }
    return tuple(each for each in found.values() if each.row < rows and each.step > 0)


def read_lvm(text: str, source: str, hints: ReadOptions) -> SampleTable:
    """The first column is kept even if it is empty, so that columns count as in the file."""
    mark = "," if re.search(r"(?m)^Separator.Comma", text[:2000]) else "\t"
    comma = bool(re.search(r"(?m)^Decimal_Separator\t,", text[:2000]))
    lines = text.split("\n")
    check_line(*max((len(line), number) for number, line in enumerate(lines, start=1)), source)
    headers, rows = _parts(lines, mark)
    if not headers:
        raise InputError(
            f"{source}: this LabVIEW file has no line of names that begins with {_TIME}. It may be cut off."
        )
    header = headers[0][1]
    names = [_TIME, *(name.strip() for name in header[_TIME] if name.strip() not in ("", _COMMENT))]
    check_shape(len(names), len(names) * len(rows), source)
    if any(other[_TIME] != header[_TIME] for _, other in headers):
        raise InputError(f"{source}: its segments have different channels. Save each in a file of its own.")
    cut = bool(rows[-1])  # LabVIEW ends every line
    # Comments are taken off, and rows that end before their empty channels are filled up.
    rows = [row and mark.join((row.split(mark) + [""] * len(names))[: len(names)]) for row in rows[: len(rows) - cut]]
    read = rows_of(rows, 0, RowLayout(Dialect(mark, comma), len(names), tuple(range(len(names))), spaced=True))
    filled = [n for n, name in enumerate(names) if name != _TIME and np.isfinite(read.values[n]).any()]
    if not filled:
        raise InputError(f"{source}: this LabVIEW file has no samples. It may be cut off.")
    series, rows = [], read.values.shape[1]
    for n, (name, values) in enumerate(zip(names, read.values, strict=True)):
        own = _segments(headers, n if n in filled else filled[0], rows, source, hints.rate)
        if name == _TIME and len(own) > 1 and np.ptp(values[[segment.row for segment in own]]) == 0:
            values = np.full(rows, np.nan)  # it starts again in each segment, so only their stamps give the times
        each = NamedArray(name, values, "s" if name == _TIME else _fact(header, "Y_Unit_Label", n) or None)
        series.append(replace(each, step=own[0].step, start=own[0].start or 0.0, segments=own) if own else each)
    if len(steps := {series[n].step for n in filled}) > 1 and names.count(_TIME) == 1:
        rates = join_names(f"{1 / step:g}" for step in steps if step)
        raise InputError(f"{source}: its channels have different rates, {rates} Hz. Save a file for each rate.")
    table = table_of(series, source, replace(hints, group=None)).with_notes("LabVIEW LVM")
    if not hints.rate:
        doubts = (why_unsure(_fact(own, "Delta_X", column)) for _, own in headers for column in filled)
        table = replace(table, rate_doubt=next(filter(None, doubts), ""))
    if (promised := headers[-1][0] + int(_number(_fact(headers[-1][1], "Samples", filled[0])))) > rows:
        table = table.cut_off(f"its header promises {promised} samples, and it has {rows}.")
    if odd := sorted(read.damaged + read.notes):
        table = table.warn("unreadable_lines", f"line {join_names(odd, most=5)} could not be read in full.")
    return table.cut_off("its last line is cut short and is left out.") if cut else table
