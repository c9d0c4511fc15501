"""A tracked body's motions, from its position and its rotation matrix. Angles in the file are never used."""

import re

import numpy as np

from ...calibration.channels import ChannelValues
from ...plumbing import Floats, InputError, join_names
from ...tank import Record
from ...tank.setup.sensors import Instrument
from ...tank.setup.units import METRES_PER, Unit, name_key

# The rest pose is the mean over this long (s), from the first frame in which the body is seen.
AT_REST = 0.5
# The scale of a calibrated camera system is known to this share (95 %).
SCALE_KNOWN = 0.002
_PARTS = ("X", "Y", "Z", *(f"Rot[{n}]" for n in range(9)))


def rows_of_body(channel: Instrument, record: Record) -> list[int]:
    """Those of its position and of its matrix."""
    rows = {name_key(own.name): row for row, own in enumerate(record.channels)}
    keys = [name_key(f"{channel.tracked} {part}") for part in _PARTS]
    if all(key in rows for key in keys):
        return [rows[key] for key in keys]
    bodies = [own.name.removesuffix(" Rot[0]") for own in record.channels if own.name.endswith(" Rot[0]")]
    remedy = (
        f"Its bodies are {join_names(bodies)}." if bodies else "Give the camera's 6D file together with the record."
    )
    raise InputError(f"{record.source} has no tracked body {channel.tracked!r} for channel {channel.name}. {remedy}")


def is_of_a_camera(row: int, record: Record) -> bool:
    """Whether the column is one of a tracked body's."""
    body = re.sub(r" \S+$", "", record.channels[row].name)
    return any(own.name == f"{body} Rot[0]" for own in record.channels)


def _angles(turned: Floats) -> Floats:
    """About x, y and z, for R = Rz Ry Rx."""
    pitch = np.arctan2(-turned[:, 2, 0], np.hypot(turned[:, 0, 0], turned[:, 1, 0]))
    return np.array([np.arctan2(turned[:, 2, 1], turned[:, 2, 2]), pitch, np.arctan2(turned[:, 1, 0], turned[:, 0, 0])])


def tracked_reading(channel: Instrument, rows: list[int], record: Record) -> ChannelValues:
    """From the rest pose, in the cameras' axes. A motion is that of r + R d, where d is the channel's `point`."""
    values, axis = record.values[rows], "xyz".index(channel.axis or "x")
    rotation = values[3:].T.reshape(-1, 3, 3).transpose(0, 2, 1)
    seen = np.flatnonzero(np.isfinite(values).all(axis=0))[: max(round(AT_REST * record.rate), 1)]
    if not seen.size:
        raise InputError(f"The cameras never saw the body {channel.tracked!r}. Check its markers, and the delay.")
    sign = -1 if channel.reversed else 1
    if channel.kind == "rotation":
        return ChannelValues(
            sign * _angles(rotation @ rotation[seen].mean(axis=0).T)[axis], Unit(1.0, "rad"), SCALE_KNOWN
        )
    metres = METRES_PER.get(record.channels[rows[0]].unit or "mm", 1e-3)
    place = metres * values[axis] + rotation[:, axis] @ np.array(channel.point or (0.0, 0.0, 0.0))
    return ChannelValues(sign * (place - place[seen].mean()), Unit(1.0, "m"), SCALE_KNOWN)
