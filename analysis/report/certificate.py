"""A calibration's certificate, and the plot of a history. Both load their libraries only when called."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ...calibration import Calibration, History
from ...plumbing.files.paths import PathLike
from ...plumbing.files.writing import write_file
from .page import check_page_name, write_page
from .tables import calibration as tables

if TYPE_CHECKING:
    from .figures.style import Drawings

# A figure of more probes than this would not fit on a printed page.
PROBES_A_FIGURE = 5


def calibration_drawings(calibration: Calibration) -> "Drawings":
    """The fits, a few probes to a figure."""
    from .figures.calibration import curves_figure

    fitted = [(name, curve) for name, curve in calibration.probes.items() if curve.points]
    caption = "Left: the measured points and the fitted curve. Right: the residuals."
    return {
        f"fits from {first + 1}": (
            caption,
            partial(curves_figure, dict(fitted[first : first + PROBES_A_FIGURE]), calibration.tolerance),
        )
        for first in range(0, len(fitted), PROBES_A_FIGURE)
    }


def write_certificate(calibration: Calibration, path: PathLike) -> Path:
    """Write one HTML page with each probe's fit, residuals and points."""
    check_page_name(path)
    from .figures.style import render_all

    figures = render_all(calibration_drawings(calibration), "svg", calibration.simulated)
    return write_page(
        path,
        "certificate.html",
        figures,
        title=f"Calibration of {calibration.when}",
        calibration=calibration,
        about=tables.about_line(calibration),
        curves=tables.curves_table(calibration),
        further=[tables.polynomials_table(calibration), tables.points_table(calibration)],
    )


def write_drift_plot(history: History, path: PathLike) -> Path:
    """Save each probe's drift, in the format that the name ends in."""
    from .figures.calibration import drift_figure
    from .figures.style import render

    simulated = all(each.simulated for each in history.calibrations)
    return write_file(path, render(partial(drift_figure, history), Path(path).suffix[1:].lower(), simulated))
