"""Reading the rigid bodies that Qualisys Track Manager exports as 6D text, separated by tabs."""

import re
from typing import NamedTuple

import numpy as np

from ....plumbing import Flags, Floats, InputError, format_count, join_names
from ...records.record import Channel
from ..guards import check_shape
from ..table import ReadOptions, SampleTable
from ..timing.time_columns import NoRateError
from .dialect import Dialect, RowLayout
from .numbers import parse_typed_number
from .rows import parse_rows
from .text_file import TextFile

# A body has three positions, three angles, the residual, and its rotation matrix column by column.
_VALUES_PER_BODY = 16
_RESIDUAL_INDEX = 6
_ANGLE_NAME = re.compile(r"(roll|pitch|yaw)$", re.IGNORECASE)


class _Capture(NamedTuple):
    """What the header says. The frame number and the time may stand in `leading_columns` before the bodies."""

    rate: float
    externally_triggered: bool
    bodies: list[str]
    leading_columns: int


def is_qualisys_6d(head: bytes) -> bool:
    """Say whether a file that begins with these bytes is such an export."""
    return b"NO_OF_FRAMES" in head[:200] and b"NO_OF_BODIES" in head


def _trigger_rate(options: ReadOptions, source: str) -> float:
    """Return the user's rate in Hz. Cameras that were triggered from outside do not know their own rate."""
    if options.rate:
        return options.rate
    if options.untimed:
        return 1.0
    raise NoRateError(
        f"{source}: the cameras were triggered from outside, so it does not state their rate. Write the rate in Hz in "
        "place of EXT in its header. If the cameras ran at the rate of the whole run, you can give --rate instead."
    )


def _parse_header(header_rows: list[list[str]], width: int, options: ReadOptions, source: str) -> _Capture:
    """Read the header of a file whose frames have `width` values."""
    header = {row[0]: row[1:] for row in header_rows if row}
    frequency = "".join(header.get("FREQUENCY", [])[:1])
    triggered = frequency == "EXT"
    rate = _trigger_rate(options, source) if triggered else parse_typed_number(frequency, None) or 0.0
    stated_count = "".join(header.get("NO_OF_BODIES", [])[:1])
    body_count = int(stated_count) if stated_count.isdecimal() else 0
    leading_columns = width - _VALUES_PER_BODY * body_count
    if not (0 < rate < np.inf and body_count > 0 and 0 <= leading_columns <= 2):
        raise InputError(
            f"{source}: this Qualisys file lacks its FREQUENCY, or the 16 values for each of its bodies. Export it "
            "again as TSV, with the 6D data and the header."
        )
    default_names = [f"Body {number}" for number in range(1, body_count + 1)]
    bodies = [*header.get("BODY_NAMES", ()), *default_names][:body_count]
    return _Capture(rate, triggered, bodies, leading_columns)


def _body_channels(capture: _Capture, labels: list[str]) -> tuple[Channel, ...]:
    """Name each body's channels after it, as in `Hull X`. The channels of an only body also answer to `X`."""
    angles = [match[1].capitalize() for match in map(_ANGLE_NAME.search, labels) if match][:3]
    if len(set(angles)) != 3:
        angles = ["Angle 1", "Angle 2", "Angle 3"]
    units: dict[str, str | None] = {"X": "mm", "Y": "mm", "Z": "mm"}
    units |= dict.fromkeys(angles, "deg")
    units["Residual"] = "mm"
    units |= dict.fromkeys(f"Rot[{index}]" for index in range(9))
    channels = []
    for body in capture.bodies:
        for name, unit in units.items():
            column = capture.leading_columns + len(channels) + 1
            aliases = (name,) if len(capture.bodies) == 1 else ()
            channels.append(Channel(f"{body} {name}", unit, column, aliases=aliases))
    return tuple(channels)


def _parse_frames(rows: list[list[str]], first_row: int, source: str) -> Floats:
    """Return the values with the shape (column, frame). Every line from `first_row` on must be a whole frame."""
    width = len(rows[first_row])
    columns = tuple(range(width))
    layout = RowLayout(Dialect("\t", decimal_comma=False), width, columns, sparse_columns=columns)
    lines = ["\t".join(row).replace(",", ".") for row in rows]
    parsed = parse_rows(TextFile.from_lines(lines, source), first_row, layout)
    bad_lines = [index + 1 for index in range(first_row, len(rows)) if len(rows[index]) != width]
    bad_lines += parsed.damaged_lines + parsed.note_lines
    if bad_lines:
        raise InputError(
            f"{source}, line {min(bad_lines)}: this line does not have {width} numbers, as the first frame has. "
            "Export the file again."
        )
    return parsed.values


def _place_by_frame_number(values: Floats, source: str) -> Floats:
    """Put each frame at its number, which is in the first column. Frames that the file leaves out are NaN."""
    frames = values[0] - values[0, 0]
    if not (np.diff(frames) >= 1).all():
        raise InputError(f"{source}: its frame numbers do not increase. Export the file again.")
    check_shape(len(values), len(values) * frames[-1], source)
    placed = np.full((len(values), int(frames[-1]) + 1), np.nan)
    placed[:, frames.astype(int)] = values
    return placed


def _mask_lost_frames(poses: Floats) -> Flags:
    """Replace the zeros of a body that the cameras lost by NaN, in place. `poses` is (body, value, frame).

    Return which frames were lost, with the shape (body, frame).
    """
    has_rotation = poses[:, _RESIDUAL_INDEX + 1 :].any(axis=1)
    lost = (poses[:, _RESIDUAL_INDEX] < 0) | ~has_rotation
    poses[np.broadcast_to(lost[:, None], poses.shape)] = np.nan
    return lost


def read_qualisys_6d(lines: list[str], source: str, options: ReadOptions) -> SampleTable:
    """Return the position, the angles and the rotation matrix of each body."""
    rows = [[cell.strip() for cell in line.split("\t") if cell.strip()] for line in lines]
    while not rows[-1]:
        rows.pop()
    frame_rows = (index for index, row in enumerate(rows) if row and re.fullmatch(r"[-\d.,]+|NULL", row[0]))
    first_row = next(frame_rows, len(rows))
    width = len(rows[first_row]) if first_row < len(rows) else 0
    capture = _parse_header(rows[:first_row], width, options, source)
    is_cut = len(rows[-1]) < width
    values = _parse_frames(rows[:-1] if is_cut else rows, first_row, source)

    labels = rows[first_row - 1]
    begins_with_time = capture.leading_columns == 1 and "".join(labels[:1]).casefold() == "time"
    has_frame_numbers = capture.leading_columns > 0 and not begins_with_time
    has_times = capture.leading_columns == 2 or begins_with_time
    start = 0.0
    if has_times and not capture.externally_triggered:
        start = values[capture.leading_columns - 1, 0]
    elif has_frame_numbers:
        start = (values[0, 0] - 1) / capture.rate
    if has_frame_numbers:
        values = _place_by_frame_number(values, source)

    body_count = len(capture.bodies)
    poses = values[capture.leading_columns :].reshape(body_count, _VALUES_PER_BODY, -1).copy()
    lost = _mask_lost_frames(poses)
    table = SampleTable(
        source,
        _body_channels(capture, labels),
        poses.reshape(body_count * _VALUES_PER_BODY, -1),
        read_as=(f"Qualisys 6D text with {body_count} {'bodies' if body_count > 1 else 'body'}",),
        rate=capture.rate,
        start=float(start),
    )
    if lost.any():
        counts = zip(capture.bodies, lost.sum(axis=1).tolist(), strict=True)
        losses = join_names(f"{body} in {format_count(count, 'frame')}" for body, count in counts if count)
        table = table.with_warning("lost_frames", f"the cameras lost {losses}. Those frames are read as missing.")
    return table.mark_cut_off("its last line is incomplete, and is left out.") if is_cut else table
