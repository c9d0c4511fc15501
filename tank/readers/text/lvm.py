"""LabVIEW's measurement files: text in segments, each of which may have a header of its own."""

import re
from dataclasses import replace

import numpy as np

from ....plumbing import InputError, listed
from ..limits import check_shape
from ..series import Series, table_of
from ..table import Hints, Table
from ..timing.clock import seconds_of
from .dialect import Dialect, Shape
from .numbers import number_in
from .rows import rows_of

_TIME, _COMMENT = "X_Value", "Comment"
# Segments whose stamps are further than this (s) from where the one before ends were not recorded in one go.
SEAMLESS = 0.5
Header = dict[str, list[str]]


def _parts(lines: list[str], mark: str) -> tuple[list[tuple[int, Header]], list[str]]:
    """Each header with the count of rows before it; and the lines, with all but the rows made blank."""
    headers, rows, header, count, inside = [], [], Header(), 0, False
    for line in lines:
        key, *cells = line.split(mark)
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


def _checked(table: Table, headers: list[tuple[int, Header]], column: int) -> Table:
    """Against what the headers promise."""
    (before, last), rows = headers[-1], table.values.shape[1]
    if (promised := before + int(_number(_fact(last, "Samples", column)))) > rows:
        table = table.cut_off(f"its header promises {promised} samples, and it has {rows}.")
    if len(headers) > 1 and table.rate and np.isnan(table.values[0]).all():
        stamps = seconds_of([_fact(header, "Time", column) for _, header in headers], table.source)
        offsets = np.array([_number(_fact(header, "X0", column)) for _, header in headers])
        late = np.diff(np.nan_to_num(stamps) + offsets - np.array([count for count, _ in headers]) / table.rate)
        if (stamps != stamps[0]).any() | offsets.any() and np.abs(late).max() > SEAMLESS:
            message = f"its segments were recorded up to {np.abs(late).max():.3g} s apart, and are read end to end. "
            table = table.warn("uneven_time", message + "Give a window within one of them.")
    return table


def read_lvm(text: str, source: str, hints: Hints) -> Table:
    """The first column is kept even if it is empty, so that columns count as in the file."""
    mark = "," if re.search(r"(?m)^Separator.Comma", text[:2000]) else "\t"
    comma = bool(re.search(r"(?m)^Decimal_Separator\t,", text[:2000]))
    headers, rows = _parts(text.split("\n"), mark)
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
    read = rows_of(rows, 0, Shape(Dialect(mark, comma), len(names), tuple(range(len(names))), spaced=True))
    filled = [n for n, name in enumerate(names) if name != _TIME and np.isfinite(read.values[n]).any()]
    if not filled:
        raise InputError(f"{source}: this LabVIEW file has no samples. It may be cut off.")
    steps = {_number(_fact(header, "Delta_X", n)) for n in filled}
    if len(steps) > 1:
        raise InputError(
            f"{source}: its channels have different rates, {listed(f'{1 / s:g}' for s in steps if s)} Hz. Save "
            "each rate apart."
        )
    step, start = steps.pop() or None, _number(_fact(header, "X0", filled[0]))
    units = ["s" if name == _TIME else _fact(header, "Y_Unit_Label", n) or None for n, name in enumerate(names)]
    series = [Series(*each, step=step, start=start) for each in zip(names, read.values, units, strict=True)]
    table = _checked(table_of(series, source, replace(hints, group=None)), headers, filled[0]).noting("LabVIEW LVM")
    if odd := sorted(read.damaged + read.notes):
        table = table.warn("unreadable_lines", f"line {listed(odd, most=5)} could not be read in full.")
    return table.cut_off("its last line is cut short and is left out.") if cut else table
