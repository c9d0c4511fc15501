"""Taking points with nobody to ask: on the simulated flume, a replay, or a rig that moves by itself."""

from collections.abc import Callable

from ...plumbing import InputError, join_names
from .procedure import GuidedCalibration, PointStatus

LOOK_SECONDS = 0.5
# How long (s) a level may take to settle before the operator is asked, or an unattended calibration gives up.
PATIENCE = 120.0


def await_point(
    procedure: GuidedCalibration, patience: float, show: Callable[[PointStatus], None] = lambda _: None
) -> PointStatus:
    """Wait until the point is taken, or for `patience` seconds of signal beyond what it averages."""
    stream, look = procedure.stream, PointStatus()
    deadline = stream.position + (patience + stream.tank.calibration.seconds) * stream.rate
    while not look.taken and stream.position < deadline:
        stream.wait(LOOK_SECONDS)
        show(look := procedure.look())
    return look


def describe_point_status(look: PointStatus) -> str:
    """Why a point is not taken yet; or, if it is, what to check."""
    if look.taken:
        behind = (
            f" The reading of {join_names(look.unchanged_probes)} is unchanged. Redo the point if a probe did not move."
        )
        return "The point is taken." + behind * bool(look.unchanged_probes)
    if look.filled < 1:
        return "Averaging."
    if look.unmoved:
        return "The probes still read the same as at the previous level."
    if not look.unrest:
        return "No probe has a signal within its range."
    return f"The water at {join_names(look.restless)} is not steady: it moves by {1000 * look.unrest:.2f} mm."


def take_point(procedure: GuidedCalibration) -> None:
    """Take the present step's point, or raise InputError."""
    procedure.ready()
    if not (look := await_point(procedure, PATIENCE)).taken:
        raise InputError(
            f"Point {(procedure.step or 0) + 1} could not be taken in {PATIENCE:g} s. {describe_point_status(look)} Correct this, "
            "or increase `steady` under [calibration]. Then run the same command again to resume."
        )
