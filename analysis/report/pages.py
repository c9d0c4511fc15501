"""Writing reports as self-contained web pages, and their figures as files.

Each function imports only what its own page needs, because matplotlib and Jinja2 are slow to import.
"""

import base64
import json
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...calibration import Calibration, History
from ...plumbing import InputError, Notice
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.writing import write_file
from ...plumbing.json_documents import JSON_FORMAT, to_jsonable
from ...plumbing.text_table import TextTable
from ...tank import Tank
from ..prediction import Theory, full_solution
from ..results import notices
from ..results.provenance import PrivateFolders
from ..results.result import Result
from .methods_text import methods_and_references
from .tables import summary
from .tables.channels import channel_lines

if TYPE_CHECKING:
    from jinja2 import Environment

    from ..comparison.compare import RunComparison
    from ..profile.change import ProfileChange

# This gives the caption of each figure and the content of its file, by the figure's name.
RenderedFigures = Mapping[str, tuple[str, bytes]]

# Every version of wavetank has written this mark within the first bytes of each of its pages.
_PAGE_MARK = b'<meta name="wavetank-format"'
_MARK_WITHIN_BYTES = 1000
# The folders that the page which is being written must not name.
_private_folders: ContextVar[PrivateFolders] = ContextVar("private_folders")


def is_replaceable(path: Path) -> bool:
    """Return whether a page can be written here without loss: there is nothing yet, or a page that wavetank wrote."""
    if not path.is_file():
        return True
    start = read_bytes(path, size=_MARK_WITHIN_BYTES)
    return not start or _PAGE_MARK in start


def check_page_name(path: PathLike) -> None:
    """Refuse a name that might be that of a recording, and the name of somebody else's page."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report is a web page. Give it a name that ends in .html.")
    if not is_replaceable(Path(path)):
        raise InputError(f"{path}: this file exists and is not a page written by wavetank. Choose another name.")


@cache
def _templates() -> "Environment":
    """Return the templates. They are compiled once, however many pages a batch writes."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    def hide_folders(value: Any) -> Any:
        is_markup = hasattr(value, "__html__")  # Such a part of the page has been through here already.
        return _private_folders.get().hide(value) if isinstance(value, str) and not is_markup else value

    loader = FileSystemLoader(Path(__file__).parent / "templates")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, finalize=hide_folders)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment


def render_page(path: PathLike, template: str, files: Iterable[str] = (), **parts: Any) -> Path:
    """Write a page from a template, with all its text escaped.

    Pages are shared, so a page shows neither a home folder nor the folders of the `files` that it was made from.
    """
    check_page_name(path)
    token = _private_folders.set(PrivateFolders(Path(file).parent for file in files))
    try:
        page = _templates().get_template(template).render(format=JSON_FORMAT, **parts)
    finally:
        _private_folders.reset(token)
    return write_file(path, page)


def write_page(
    path: PathLike,
    figures: RenderedFigures,
    *,
    title: str,
    about: str,
    warnings: Sequence[Notice] = (),
    tables: Sequence[TextTable] = (),
    remarks: Sequence[str] = (),
    further: Sequence[TextTable] = (),
    set_up: str = "",
    notes_title: str = "Method and sources",
    notes: Sequence[str] = (),
    files: Iterable[str] = (),
) -> Path:
    """Write a page with its SVG figures inside it. `files` are as for `render_page`.

    From the top, the page has its `title`, the line `about` it, the `warnings`, the main `tables`, `remarks` on them,
    the `figures`, the `further` tables, the `set_up` folded away, and the `notes`.
    """
    return render_page(
        path,
        "page.html",
        files,
        title=title,
        about=about,
        warnings=warnings,
        tables=tables,
        remarks=remarks,
        figures=figures,
        further=further,
        set_up=set_up,
        notes_title=notes_title,
        notes=notes,
    )


def _render_figures(subject: "Result | RunComparison | ProfileChange | Calibration", format: str) -> RenderedFigures:
    from .figures.catalogue import drawings_of
    from .figures.style import render_all

    drawings, simulated = drawings_of(subject)
    return render_all(drawings, format, simulated)


def _runs_of(result: "Result | RunComparison") -> list[Result]:
    if isinstance(result, Result):
        return [result]
    from ..comparison.compare import RunComparison

    if isinstance(result, RunComparison):
        return [result.run, result.other]
    raise InputError(f"A {type(result).__name__} has no such report. Give a Result or a RunComparison.")


def _record_path(result: Result) -> Path:
    return Path(result.provenance["record"]["source"])


def write_run_report(result: Result, path: PathLike, other_files: Iterable[str] = ()) -> Path:
    """Write the report of one run. `other_files` are any more that its messages may name, such as calibrations."""
    inputs = to_jsonable({key: result.provenance[key] for key in ("tank", "settings")})
    reference_files = [result.provenance["reference"]["source"]] if result.reference else []
    return write_page(
        path,
        _render_figures(result, "svg"),
        title=_record_path(result).name,
        about=f"{summary.kind_line(result)} {summary.regime_line(result)}",
        warnings=notices.shown_warnings(result.warnings),
        tables=summary.main_tables(result),
        remarks=[*channel_lines(result), *notices.remarks(result.warnings)],
        further=summary.further_tables(result),
        set_up=json.dumps(inputs, indent=2, ensure_ascii=False),
        notes_title="Methods, for a paper",
        notes=methods_and_references(result),
        files=[str(_record_path(result)), result.tank.source, *reference_files, *other_files],
    )


def _write_comparison_report(comparison: "RunComparison", path: PathLike) -> Path:
    from .tables.comparison import comparison_provenance, comparison_tables, comparison_warnings, lag_line, run_names

    runs = _runs_of(comparison)
    files = [*(_record_path(run) for run in runs), *(Path(run.tank.source) for run in runs)]
    if _record_path(comparison.run).name == _record_path(comparison.other).name:
        files = [file.parent for file in files]  # Only their folders tell the two runs apart, so those are shown.
    remark = (
        "Each value has its 95 % uncertainty. Skill is the index of agreement of Willmott (1981): 1 for identical "
        "traces, and 0 for no agreement."
    )
    return write_page(
        path,
        _render_figures(comparison, "svg"),
        title=" and ".join(run_names(comparison)),
        about=lag_line(comparison),
        warnings=comparison_warnings(comparison),
        tables=comparison_tables(comparison),
        remarks=[remark],
        further=[comparison_provenance(comparison)],
        files=map(str, files),
    )


def write_report(result: "Result | RunComparison | ProfileChange", path: PathLike) -> Path:
    """Write a report as one web page that needs no other file and no network.

    Parameters
    ----------
    result : Result, RunComparison or ProfileChange
        What `analyse`, `compare_runs` or `compare_profiles` returned.
    path : path
        The name of the page, which must end in `.html`. An existing file is replaced only if wavetank wrote it.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> page = write_report(analyse("run.csv"), "run.html")
    >>> "Regular waves." in page.read_text("utf-8")
    True
    """
    check_page_name(path)
    if isinstance(result, Result):
        return write_run_report(result, path)
    from ..profile.change import ProfileChange
    from .tables.profile import profile_page

    if isinstance(result, ProfileChange):
        return write_page(path, _render_figures(result, "svg"), **profile_page(result))
    return _write_comparison_report(result, path)


def write_figures(
    result: "Result | RunComparison | ProfileChange", folder: PathLike, *, format: str = "png"
) -> list[Path]:
    """Save each figure of a report as a file, named after the record and the figure.

    Parameters
    ----------
    result : Result, RunComparison or ProfileChange
        What `analyse`, `compare_runs` or `compare_profiles` returned.
    folder : path
        The folder for the files. It is made if it does not exist.
    format : {"png", "svg", "pdf"}
        The format of the files. A PNG file has 300 dots per inch.

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> [path.name for path in write_figures(analyse("run.csv"), "figures", format="svg")]
    ['run-flume.svg', 'run-traces.svg', ...]
    """
    from ..profile.change import ProfileChange
    from .tables.profile import profile_stem

    if isinstance(result, ProfileChange):
        stem = profile_stem(result)
    else:
        stem = "-".join(_record_path(run).stem for run in _runs_of(result))
    figures = _render_figures(result, format)
    return [write_file(Path(folder) / f"{stem}-{name}.{format}", content) for name, (_, content) in figures.items()]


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
    from .tables import calibration as calibration_tables

    check_page_name(path)
    remark = (
        "Level = gain × volts + offset, from a least-squares fit of level against volts. For a polynomial, gain and "
        "offset describe the tangent at the middle of the curve. A residual is the set level minus the fitted level. "
        f"The verdict is poor if any residual is above {100 * calibration.tolerance:g} % of the span of the levels. "
        "Hysteresis is the largest difference between the readings with rising and with falling water."
    )
    return write_page(
        path,
        _render_figures(calibration, "svg"),
        title=f"Calibration of {calibration.when}",
        about=calibration_tables.about_line(calibration),
        warnings=calibration.warnings,
        tables=[calibration_tables.curves_table(calibration)],
        remarks=[remark],
        further=[
            calibration_tables.polynomials_table(calibration),
            calibration_tables.points_table(calibration),
            calibration_tables.calibration_provenance(calibration),
        ],
    )


def write_theory_plot(tank: Tank, sweep: Sequence[Theory], path: PathLike) -> Path:
    """Save a sweep against period, or one wave along the flume or over a basin. The name gives the format."""
    from .figures.coastal import kd_map_figure
    from .figures.flume import amplitude_figure, sweep_figure
    from .figures.style import save_figure

    theory = sweep[0]
    if len(sweep) > 1:
        return save_figure(partial(sweep_figure, sweep), path)
    if "diffraction" in theory.models:
        return save_figure(partial(kd_map_figure, tank, theory), path)
    if full_solution(theory) and (tank.structure or tank.bed):
        return save_figure(partial(amplitude_figure, tank, theory), path)
    raise InputError(
        "A plot of one wave needs a bed profile, block, step, barrier, section or breakwater. Give --sweep instead."
    )


def write_drift_plot(history: History, path: PathLike) -> Path:
    """Save the drift of each probe's gain. The name gives the format."""
    from .figures.calibration import drift_figure
    from .figures.style import save_figure

    simulated = all(calibration.simulated for calibration in history.calibrations)
    return save_figure(partial(drift_figure, history), path, simulated=simulated)
