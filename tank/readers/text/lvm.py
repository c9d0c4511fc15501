"""The true time step, from one that LabVIEW has rounded to six decimals.

It writes 0.000977 s for 1024 Hz, and that step alone would give 1023.54 Hz. People choose round rates, so the step
stands for the round rate that it can have been rounded from, if there is just one.

LabVIEW's measurement files: text in segments, each of which may have a header of its own.
"""

import math
import re
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from ....plumbing import InputError, join_names
from ..channel_selection import table_of
from ..guards import check_line, check_shape
from ..named_arrays import NamedArray
from ..table import ReadOptions, SampleTable, Segment
from ..timing.time_of_day import seconds_of
from .dialect import Dialect, RowLayout
from .numbers import number_in
from .rows import rows_of

_SIX_DECIMALS = re.compile(r"0[.,](?!0+$)\d{6}")
# Rounding moves a step by up to this (s).
_ROUNDING = 0.5001e-6
# The clock of a card is right to about this share, so a smaller error in the step does not matter.
_CLOCK_ERROR = 1e-4
# The rates (Hz) whose only factors are 2, 3 and 5, such as 60, 1024 and 5120.
_ROUND_RATES = [2**twos * 3**threes * 5**fives for twos, threes, fives in product(range(18), range(3), range(8))]


def _as_written(written: str) -> float:
    return number_in(written, decimal_comma="," in written) or 0.0


def _possible_rates(written: str) -> tuple[float, float]:
    """The lowest and the highest rate (Hz) whose steps are written so."""
    step = _as_written(written)
    return 1 / (step + _ROUNDING), 1 / (step - _ROUNDING)


@cache
def _round_rate(written: str) -> float | None:
    """The only one that fits, of the roundest kind that has any."""
    lowest, highest = _possible_rates(written)
    round_rates = [rate for rate in _ROUND_RATES if lowest <= rate <= highest]
    of_a_round_step = [1 / _as_written(written)] if written.endswith("0") else []
    tenths = [rate / 10 for rate in _ROUND_RATES if lowest <= rate / 10 <= highest]
    whole = range(math.ceil(lowest), math.floor(highest) + 1)
    if written.endswith("00"):
        return of_a_round_step[0]
    fitting = round_rates or of_a_round_step or tenths or whole
    return fitting[0] if len(fitting) == 1 else None


def step_from(written: str, stated: float | None) -> float:
    """The step in seconds, or zero if none is written. A `stated` rate (Hz) that fits the written step is exact."""
    if not _SIX_DECIMALS.fullmatch(written):
        return _as_written(written)
    lowest, highest = _possible_rates(written)
    if stated and lowest <= stated <= highest:
        return 1 / stated
    rate = _round_rate(written)
    return 1 / rate if rate else _as_written(written)


def why_unsure(written: str) -> str:
    """Why the user must give the rate. It is empty if the written step tells the rate well enough."""
    if not _SIX_DECIMALS.fullmatch(written) or _round_rate(written):
        return ""
    if _ROUNDING / _as_written(written) <= _CLOCK_ERROR:
        return ""
    lowest, highest = _possible_rates(written)
    return f"its time step is rounded to {written} s, which fits any rate from {lowest:.1f} to {highest:.1f} Hz"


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
