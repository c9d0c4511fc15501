"""The motions of a body that cameras track, from its position and its rotation matrix.

The angles in the camera's file are never used, because their order differs between files.
"""

import re

import numpy as np

from ...calibration.channels import ChannelValues
from ...plumbing import Floats, InputError, join_names
from ...tank import Record
from ...tank.setup.sensors import Instrument
from ...tank.setup.units import METRES_PER, Unit, name_key

# The rest pose is the mean over this many seconds, from the first frame in which the body is seen.
REST_POSE_SECONDS = 0.5
# The scale of a calibrated camera system is known to this share (95 %).
CAMERA_SCALE_U95 = 0.002
_POSE_COLUMNS = ("X", "Y", "Z", *(f"Rot[{index}]" for index in range(9)))


def find_pose_rows(channel: Instrument, record: Record) -> list[int]:
    """Return the record's rows for the body's position and rotation matrix. Raise InputError if it has none."""
    rows = {name_key(column.name): row for row, column in enumerate(record.channels)}
    keys = [name_key(f"{channel.tracked} {suffix}") for suffix in _POSE_COLUMNS]
    if all(key in rows for key in keys):
        return [rows[key] for key in keys]
    bodies = [column.name.removesuffix(" Rot[0]") for column in record.channels if column.name.endswith(" Rot[0]")]
    remedy = (
        f"Its bodies are {join_names(bodies)}." if bodies else "Give the camera's 6D file together with the record."
    )
    raise InputError(f"{record.source} has no tracked body {channel.tracked!r} for channel {channel.name}. {remedy}")


def record_with_body(channel: Instrument, record: Record) -> Record:
    """Return the record, or that one of its `other_rates` which has the body that this channel tracks."""
    key = name_key(f"{channel.tracked} Rot[0]")
    having = (part for part in record.parts if any(name_key(column.name) == key for column in part.channels))
    with_bodies = (part for part in record.parts if any(column.name.endswith(" Rot[0]") for column in part.channels))
    return next(having, None) or next(with_bodies, record)


def is_camera_row(row: int, record: Record) -> bool:
    """Return whether this row of the record belongs to a tracked body."""
    body = re.sub(r" \S+$", "", record.channels[row].name)
    return any(column.name == f"{body} Rot[0]" for column in record.channels)


def _euler_angles(rotation: Floats) -> Floats:
    """Return the angles (rad) about x, y and z of the matrices R = Rz Ry Rx, with the axes (angle, time)."""
    roll = np.arctan2(rotation[:, 2, 1], rotation[:, 2, 2])
    pitch = np.arctan2(-rotation[:, 2, 0], np.hypot(rotation[:, 0, 0], rotation[:, 1, 0]))
    yaw = np.arctan2(rotation[:, 1, 0], rotation[:, 0, 0])
    return np.array([roll, pitch, yaw])


def tracked_motion(channel: Instrument, rows: list[int], record: Record) -> ChannelValues:
    """Return a translation or a rotation from the rest pose, in the cameras' axes.

    A translation is that of r + R d, where r is the position, R the rotation, and d the channel's `point`.
    """
    pose = record.values[rows]
    at_rest = np.flatnonzero(np.isfinite(pose).all(axis=0))[: max(round(REST_POSE_SECONDS * record.rate), 1)]
    if not at_rest.size:
        raise InputError(f"The cameras never saw the body {channel.tracked!r}. Check its markers, and the delay.")
    rotation = pose[3:].T.reshape(-1, 3, 3).transpose(0, 2, 1)
    axis = "xyz".index(channel.axis or "x")
    sign = -1 if channel.reversed else 1
    if channel.kind == "rotation":
        from_rest = rotation @ rotation[at_rest].mean(axis=0).T
        return ChannelValues(sign * _euler_angles(from_rest)[axis], Unit(1.0, "rad"), CAMERA_SCALE_U95)
    metres = METRES_PER.get(record.channels[rows[0]].unit or "mm", 1e-3)
    position = metres * pose[axis] + rotation[:, axis] @ np.array(channel.point or (0.0, 0.0, 0.0))
    return ChannelValues(sign * (position - position[at_rest].mean()), Unit(1.0, "m"), CAMERA_SCALE_U95)
