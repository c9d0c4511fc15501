"""The certificate of a calibration, and the plot of a history. matplotlib is imported only when one is drawn."""

from functools import partial
from pathlib import Path

from ...calibration import Calibration, History
from ...plumbing.files.paths import PathLike
from .tables.calibration import about_line, calibration_provenance, curves_table, points_table, polynomials_table
from .web_page import check_page_name, write_page


def write_certificate(calibration: Calibration, path: PathLike) -> Path:
    """Write a calibration certificate: one web page with each probe's fit, residuals and points.

    Parameters
    ----------
    calibration : Calibration
        The calibration to describe.
    path : path
        The name of the page, which must end in `.html`. An existing file is replaced only if wavetank wrote it.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    A probe that reads 2 V more for each 50 mm has a gain of 25 mm/V.

    >>> from wavetank.calibration import fit_calibration
    >>> calibration = fit_calibration([-0.05, 0, 0.05], {"A": [1, 3, 5]})
    >>> "25.000" in write_certificate(calibration, "certificate.html").read_text("utf-8")
    True
    """
    from .figures.calibration import calibration_drawings
    from .figures.style import render_all

    check_page_name(path)
    remark = (
        "Level = gain × volts + offset, from a least-squares fit of level against volts. For a polynomial, gain and "
        "offset describe the tangent at the middle of the curve. A residual is the set level minus the fitted level. "
        f"The verdict is poor if any residual is above {100 * calibration.tolerance:g} % of the span of the levels. "
        "Hysteresis is the largest difference between the readings with rising and with falling water."
    )
    return write_page(
        path,
        render_all(calibration_drawings(calibration), "svg", calibration.simulated),
        title=f"Calibration of {calibration.when}",
        about=about_line(calibration),
        warnings=calibration.warnings,
        tables=[curves_table(calibration)],
        remarks=[remark],
        further=[
            polynomials_table(calibration),
            points_table(calibration),
            calibration_provenance(calibration),
        ],
    )


def write_drift_plot(history: History, path: PathLike) -> Path:
    """Save the drift of each probe's gain. The name gives the format."""
    from .figures.calibration import drift_figure
    from .figures.style import save_figure

    simulated = all(calibration.simulated for calibration in history.calibrations)
    return save_figure(partial(drift_figure, history), path, simulated=simulated)
