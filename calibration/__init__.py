"""Volts to metres: fitting calibrations, their history, and putting them on records."""

from typing import TYPE_CHECKING

from ..plumbing import InputError
from ..plumbing.on_demand import on_demand

if TYPE_CHECKING:
    from .applying import apply_calibration, undo_calibration
    from .fitting.fit import fit_calibration
    from .fitting.readings import fit_files
    from .history import History, add_to_history, in_force, read_history
    from .levels import calibrated
    from .model import Calibration, Curve, read_calibration, write_calibration
else:
    __getattr__ = on_demand(
        __name__,
        {
            ".applying": "apply_calibration undo_calibration",
            ".fitting.fit": "fit_calibration",
            ".history": "History add_to_history in_force read_history",
            ".levels": "calibrated",
            ".model": "Calibration Curve read_calibration write_calibration",
            ".fitting.readings": "fit_files",
        },
    )

__all__ = [
    "Calibration",
    "Curve",
    "History",
    "InputError",
    "add_to_history",
    "apply_calibration",
    "calibrated",
    "fit_calibration",
    "fit_files",
    "in_force",
    "read_calibration",
    "read_history",
    "undo_calibration",
    "write_calibration",
]
