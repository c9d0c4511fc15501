"""The figures of anything that has some, as matplotlib's own objects."""

from matplotlib.figure import Figure

from ..calibration import Calibration
from ..plumbing import InputError
from .campaign.batch import Batch
from .report.certificate import calibration_drawings
from .report.figures.style import figure_objects
from .report.page import drawings
from .results.result import Result
from .two_runs.compare import RunComparison


def make_figures(found: Result | RunComparison | Batch | Calibration) -> dict[str, Figure]:
    """Those of its report, by name. Change them as you like, and save them with `savefig`."""
    if isinstance(found, Batch):
        return figure_objects(dict(found._drawings()), any(row["simulated"] for row in found.runs))
    if isinstance(found, Calibration):
        return figure_objects(calibration_drawings(found), found.simulated)
    if isinstance(found, Result | RunComparison):
        return figure_objects(*drawings(found))
    raise InputError(f"A {type(found).__name__} has no figures. Give a Result, RunComparison, Batch or Calibration.")
