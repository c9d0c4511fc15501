"""Reading LabVIEW's measurement files (.lvm). They are text in segments, each of which may have its own header."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ..channel_selection import select_channels
from ..guards import check_line_lengths, check_shape
from ..named_arrays import NamedArray
from ..table import ReadOptions, SampleTable, Segment
from ..timing.time_of_day import parse_times_of_day
from .dialect import Dialect, RowLayout
from .numbers import parse_typed_number
from .rows import ParsedRows, parse_rows
from .text_file import TextFile

_TIME_NAME = "X_Value"
_COMMENT_NAME = "Comment"
_HEADER_STARTS = ("Channels", "Notes", "Test_Name")


def _number(text: str) -> float:
    """Return the value of a number in a header, or zero if there is none."""
    return parse_typed_number(text, None) or 0.0


# The time step
#
# LabVIEW rounds the step to six decimals. It writes 0.000977 s for 1024 Hz, and that step alone would give 1023.54 Hz.
# People choose round rates, so the step stands for the round rate that it can have been rounded from, if there is
# just one.

_SIX_DECIMALS = re.compile(r"0[.,](?!0+$)\d{6}")
_MAX_ROUNDING_S = 0.5001e-6
# The clock of a card is right to about this share, so a smaller error in the step does not matter.
_CARD_CLOCK_ERROR = 1e-4
# A rate is round if its only factors are 2, 3 and 5, as in 60, 1024 and 5120.
_ROUND_RATES_HZ = [2**twos * 3**threes * 5**fives for twos, threes, fives in product(range(18), range(3), range(8))]


def _rate_limits(written_step: str) -> tuple[float, float]:
    """Return the lowest and the highest rate in Hz whose steps are written like this."""
    step = _number(written_step)
    return 1 / (step + _MAX_ROUNDING_S), 1 / (step - _MAX_ROUNDING_S)


@cache
def _round_rate(written_step: str) -> float | None:
    """Return the rate in Hz that fits the step, if the roundest kind of rate that fits has only one."""
    if written_step.endswith("00"):
        return 1 / _number(written_step)
    lowest, highest = _rate_limits(written_step)
    round_rates = [rate for rate in _ROUND_RATES_HZ if lowest <= rate <= highest]
    of_round_step = [1 / _number(written_step)] if written_step.endswith("0") else []
    tenths = [rate / 10 for rate in _ROUND_RATES_HZ if lowest <= rate / 10 <= highest]
    whole_rates = range(math.ceil(lowest), math.floor(highest) + 1)
    fitting = round_rates or of_round_step or tenths or whole_rates
    return fitting[0] if len(fitting) == 1 else None


def _true_step(written_step: str, stated_rate: float | None) -> float:
    """Return the step in seconds, or zero if none is written. A stated rate (Hz) that fits the step is exact."""
    if not _SIX_DECIMALS.fullmatch(written_step):
        return _number(written_step)
    lowest, highest = _rate_limits(written_step)
    if stated_rate and lowest <= stated_rate <= highest:
        return 1 / stated_rate
    rate = _round_rate(written_step)
    return 1 / rate if rate else _number(written_step)


def _rate_problem(written_step: str) -> str:
    """Say why the user must give the rate. Return an empty string if the written step gives it well enough."""
    if not _SIX_DECIMALS.fullmatch(written_step) or _round_rate(written_step):
        return ""
    if _MAX_ROUNDING_S / _number(written_step) <= _CARD_CLOCK_ERROR:
        return ""
    lowest, highest = _rate_limits(written_step)
    return f"its time step is rounded to {written_step} s, which fits any rate from {lowest:.1f} to {highest:.1f} Hz"


# The segments


@dataclass(frozen=True)
class _SegmentHeader:
    """The header of the segment that begins at `first_row`. `fields` has the cells that follow each key."""

    first_row: int
    fields: dict[str, list[str]]

    def value(self, key: str, column: int) -> str:
        """Return the cell for one column, which stands above that column's samples."""
        return "".join(self.fields.get(key, [])[column - 1 : column]).strip()

    def first_value(self, key: str, default: str = "") -> str:
        """Return the first cell after a key that is not empty."""
        return next(filter(None, self.fields.get(key, [])), default)


def _separate_headers(lines: list[str], separator: str) -> tuple[list[_SegmentHeader], list[str]]:
    """Return the headers, and the lines with all but the rows of samples made empty."""
    headers = []
    data_lines = []
    fields: dict[str, list[str]] = {}  # a key keeps its cells until a later header gives others
    row_count = 0
    in_samples = False
    in_special_block = False
    for line in lines:
        key, *cells = line.split(separator)
        if in_special_block or key == "***Start_Special***":  # such a block is for other programs
            in_special_block = key != "***End_Special***"
            data_lines.append("")
            continue
        if key in _HEADER_STARTS or key.startswith("***"):
            in_samples = False
        data_lines.append(line if in_samples else "")
        if in_samples:
            row_count += bool(line.strip(f"{separator} "))
            continue
        fields[key] = cells
        if key == _TIME_NAME:
            headers.append(_SegmentHeader(row_count, dict(fields)))
            in_samples = True
    return headers, data_lines


def _segment_starts(headers: list[_SegmentHeader], column: int, source: str) -> Floats:
    """Return when each segment of a column starts, in seconds from the first stamp of the first column.

    A segment starts X0 after its stamp, unless the stamps and X0 both count the same time.
    """
    first_stamp = headers[0].first_value("Time")
    written = [header.value("Time", column) for header in headers]
    never_changes = len(written) > 1 and len(set(written)) == 1
    if not all(written) or never_changes:  # this column's stamps were not kept up
        written = [header.first_value("Time", first_stamp) for header in headers]
    seconds = parse_times_of_day([first_stamp, *written], source)
    stamps = np.nan_to_num(seconds[1:] - seconds[0])
    offsets = np.array([_number(header.value("X0", column)) for header in headers])
    if np.ptp(stamps) and np.allclose(np.diff(stamps), np.diff(offsets), atol=0.1):  # from segment to segment
        stamps[:] = stamps[0]
    first_offset = _number(headers[0].first_value("X0"))
    if stamps[0] and np.isclose(stamps[0], offsets[0] - first_offset, atol=1e-3):  # from channel to channel
        stamps -= stamps[0]
    return stamps + offsets


def _column_segments(
    headers: list[_SegmentHeader], column: int, row_count: int, source: str, stated_rate: float | None
) -> tuple[Segment, ...]:
    """Return the segments of a column that have samples and a time step."""
    by_row = {}
    for header, start in zip(headers, _segment_starts(headers, column, source).tolist(), strict=True):
        step = _true_step(header.value("Delta_X", column), stated_rate)
        by_row[header.first_row] = Segment(header.first_row, start, step)
    return tuple(segment for segment in by_row.values() if segment.row < row_count and segment.step > 0)


def _column_names(headers: list[_SegmentHeader], source: str) -> list[str]:
    """Return the names. The first column is kept even if it is empty, so that columns count as in the file."""
    if not headers:
        raise InputError(
            f"{source}: this LabVIEW file has no line of names that begins with {_TIME_NAME}. It may be cut off."
        )
    labels = headers[0].fields[_TIME_NAME]
    if any(header.fields[_TIME_NAME] != labels for header in headers):
        raise InputError(f"{source}: its segments have different channels. Save each in a file of its own.")
    return [_TIME_NAME, *(label.strip() for label in labels if label.strip() not in ("", _COMMENT_NAME))]


def _parse_samples(lines: list[str], dialect: Dialect, width: int, source: str) -> ParsedRows:
    """Parse the rows, after taking off their comments and filling up those that end before their empty channels."""
    separator = dialect.delimiter or "\t"
    padding = [""] * width
    rows = [line and separator.join((line.split(separator) + padding)[:width]) for line in lines]
    columns = tuple(range(width))
    layout = RowLayout(dialect, width, columns, sparse_columns=columns, double_spaced=True)
    return parse_rows(TextFile.from_lines(rows, source), 0, layout)


def _timed_array(name: str, values: Floats, unit: str, segments: tuple[Segment, ...]) -> NamedArray:
    if name == _TIME_NAME:
        unit = "s"
        if len(segments) > 1 and np.ptp(values[[segment.row for segment in segments]]) == 0:
            values = np.full(values.size, np.nan)  # it starts again in each segment, so only the stamps give the times
    if not segments:
        return NamedArray(name, values, unit or None)
    first = segments[0]
    return NamedArray(name, values, unit or None, step=first.step, start=first.start or 0.0, segments=segments)


def read_lvm(lines: list[str], source: str, options: ReadOptions) -> SampleTable:
    """Return the channels of an LVM file, with the start and the time step of each segment."""
    check_line_lengths(lines, source)
    file_header = "\n".join(lines[:50])
    separator = "," if re.search(r"(?m)^Separator.Comma", file_header) else "\t"
    dialect = Dialect(separator, decimal_comma=bool(re.search(r"(?m)^Decimal_Separator\t,", file_header)))
    headers, data_lines = _separate_headers(lines, separator)
    names = _column_names(headers, source)
    check_shape(len(names), len(names) * len(lines), source)
    is_cut = bool(data_lines[-1])  # LabVIEW ends every line
    rows = _parse_samples(data_lines[:-1], dialect, len(names), source)
    row_count = rows.values.shape[1]
    signals = [column for column, name in enumerate(names) if name != _TIME_NAME]
    filled = [column for column in signals if np.isfinite(rows.values[column]).any()]
    if not filled:
        raise InputError(f"{source}: this LabVIEW file has no samples. It may be cut off.")

    arrays = []
    for column, name in enumerate(names):
        segments = _column_segments(headers, column if column in filled else filled[0], row_count, source, options.rate)
        arrays.append(_timed_array(name, rows.values[column], headers[0].value("Y_Unit_Label", column), segments))
    steps = {arrays[column].step for column in filled}
    if len(steps) > 1 and names.count(_TIME_NAME) == 1:
        rates = join_names(f"{1 / step:g}" for step in steps if step)
        raise InputError(f"{source}: its channels have different rates, {rates} Hz. Save a file for each rate.")

    table = select_channels(arrays, source, replace(options, group=None)).with_notes("LabVIEW LVM")
    if not options.rate:
        problems = (_rate_problem(header.value("Delta_X", column)) for header in headers for column in filled)
        table = replace(table, rate_problem=next(filter(None, problems), ""))
    promised = headers[-1].first_row + int(_number(headers[-1].value("Samples", filled[0])))
    if promised > row_count:
        table = table.mark_cut_off(f"its header promises {promised} samples, and it has {row_count}.")
    unreadable = sorted(rows.damaged_lines + rows.note_lines)
    if unreadable:
        message = f"line {join_names(unreadable, most=5)} could not be read in full."
        table = table.with_warning("unreadable_lines", message)
    return table.mark_cut_off("its last line is cut short and is left out.") if is_cut else table
