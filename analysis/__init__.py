"""From metres to results."""

from ..theory import InputError
from .pipeline import analyse
from .planning import plan
from .prediction import predict
from .report.page import write_figures, write_report
from .report.wave_table import write_waves
from .result import Result
from .uncertainty import Measured

__all__ = [
    "InputError",
    "Measured",
    "Result",
    "analyse",
    "plan",
    "predict",
    "write_figures",
    "write_report",
    "write_waves",
]
