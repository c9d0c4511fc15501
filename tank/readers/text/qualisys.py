"""Rigid bodies as Qualisys Track Manager exports them: 6D text, separated by tabs."""

import re

import numpy as np

from ....plumbing import Floats, InputError, format_count, join_names
from ...records.record import Channel
from ..guards import check_shape
from ..table import ReadOptions, SampleTable
from ..timing.time_columns import NoRateError

MARK = b"NO_OF_FRAMES"
# A body's values: three positions, three angles, the residual, and the rotation matrix column by column.
_PER_BODY, _RESIDUAL = 16, 6
_ANGLES = re.compile(r"(roll|pitch|yaw)$", re.IGNORECASE)


def is_qualisys_6d(head: bytes) -> bool:
    """Whether a file that begins so is such an export."""
    return MARK in head[:200] and b"NO_OF_BODIES" in head


def _channels(bodies: list[str], names: list[str], lead: int) -> tuple[Channel, ...]:
    angles = [found[1].capitalize() for name in names if (found := _ANGLES.search(name))][:3]
    angles = angles if len(set(angles)) == 3 else ["Angle 1", "Angle 2", "Angle 3"]
    own = [*((axis, "mm") for axis in "XYZ"), *((angle, "deg") for angle in angles), ("Residual", "mm")]
    own += [(f"Rot[{n}]", None) for n in range(9)]
    labelled = [(f"{body} {name}", unit, (name,) * (len(bodies) == 1)) for body in bodies for name, unit in own]
    return tuple(Channel(name, unit, lead + n + 1, aliases=short) for n, (name, unit, short) in enumerate(labelled))


def _numbers(rows: list[list[str]], first: int, source: str) -> Floats:
    values = np.empty((len(rows), len(rows[0])))
    for index, row in enumerate(rows):
        try:
            values[index] = np.reshape([float(c.replace(",", ".").replace("NULL", "nan")) for c in row], len(rows[0]))
        except ValueError:
            cause = f"this line does not have {len(rows[0])} numbers, as the first frame has"
            raise InputError(f"{source}, line {first + index + 1}: {cause}. Export the file again.") from None
    return values.T


def _by_frame(frames: Floats, values: Floats, source: str) -> Floats:
    """Frames that were left out of the file are missing values."""
    if not (np.diff(frames) >= 1).all():
        raise InputError(f"{source}: its frame numbers do not increase. Export the file again.")
    check_shape(len(values), len(values) * (frames[-1] - frames[0]), source)
    spread = np.full((len(values), int(frames[-1] - frames[0]) + 1), np.nan)
    spread[:, (frames - frames[0]).astype(int)] = values
    return spread


def _trigger_rate(hints: ReadOptions, source: str) -> float:
    """The cameras do not know how often they were triggered from outside, so the file's times cannot be used."""
    if hints.rate:
        return hints.rate
    if hints.untimed:
        return 1.0
    raise NoRateError(
        f"{source}: the cameras were triggered from outside, so it does not state their rate. Write the rate in Hz in "
        "place of EXT in its header. If the cameras ran at the rate of the whole run, you can give --rate instead."
    )


def read_six_d(text: str, source: str, hints: ReadOptions) -> SampleTable:
    """A body's columns are named after it, as `Hull X`. A frame in which it was lost is missing, and not zero."""
    rows = [[cell.strip() for cell in line.split("\t") if cell.strip()] for line in text.rstrip().splitlines()]
    first = next((n for n, row in enumerate(rows) if row and re.fullmatch(r"[-\d.,]+|NULL", row[0])), len(rows))
    header = {row[0]: row[1:] for row in rows[:first] if row}
    triggered = header.get("FREQUENCY", [])[:1] == ["EXT"]
    trigger_rate = _trigger_rate(hints, source) if triggered else None
    try:
        rate = trigger_rate or float(header["FREQUENCY"][0].replace(",", "."))
        count = int(header["NO_OF_BODIES"][0])
        lead = len(rows[first]) - _PER_BODY * count
    except (KeyError, IndexError, ValueError):
        rate, count, lead = 0.0, 0, 0
    if not (0 < rate < np.inf and count > 0 and 0 <= lead <= 2):
        cause = "this Qualisys file lacks its FREQUENCY, or the 16 values for each of its bodies"
        raise InputError(f"{source}: {cause}. Export it again as TSV, with the 6D data and the header.")
    cut = len(rows[-1]) < len(rows[first])
    values = _numbers(rows[first : len(rows) - cut], first, source)
    names, start = rows[first - 1], 0.0
    if lead and (lead == 2 or names[0].casefold() != "time"):
        start = values[1, 0] if lead == 2 and not triggered else (values[0, 0] - 1) / rate
        values = _by_frame(values[0], values, source)
    elif lead and not triggered:
        start = values[0, 0]
    bodies = [*header.get("BODY_NAMES", ()), *(f"Body {n + 1}" for n in range(count))][:count]
    poses = values[lead:].reshape(count, _PER_BODY, -1).copy()
    lost = (poses[:, _RESIDUAL] < 0) | ~poses[:, _RESIDUAL + 1 :].any(axis=1)
    poses[np.broadcast_to(lost[:, None], poses.shape)] = np.nan
    how = (f"Qualisys 6D text with {count} {'bodies' if count > 1 else 'body'}",)
    table = SampleTable(
        source, _channels(bodies, names, lead), poses.reshape(-1, lost.shape[1]), (), how, rate, float(start)
    )
    if lost.any():
        each = join_names(
            f"{body} in {format_count(int(n), 'frame')}" for body, n in zip(bodies, lost.sum(1), strict=True) if n
        )
        table = table.warn("lost_frames", f"the cameras lost {each}. Those frames are read as missing.")
    return table.cut_off("its last line is incomplete, and is left out.") if cut else table
