"""The report as one self-contained page, and its figures as files. Both load their libraries only when called.

A calibration's certificate, and the plot of a history. Both load their libraries only when called.
"""

import base64
import json
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...calibration import Calibration, History
from ...plumbing import InputError
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.writing import write_file
from ...plumbing.json_documents import JSON_FORMAT, to_jsonable
from ...tank import Tank
from ..prediction import Theory, full_solution
from ..results.notices import remarks, shown_warnings
from ..results.provenance import PrivateFolders
from ..results.result import Result
from .methods_text import describe_methods
from .tables import calibration as tables
from .tables import summary

if TYPE_CHECKING:
    from ..comparison.compare import RunComparison
    from .figures.style import Drawings

# Every version has written this near the start of each of its pages.
_OUR_MARK = b'<meta name="wavetank-format"'
_HEAD_BYTES = 1000


def drawings(result: "Result | RunComparison") -> tuple["Drawings", bool]:
    """Its figures, and whether they are of a simulation."""
    if isinstance(result, Result):
        from .figures.catalogue import drawings_of

        found = drawings_of(result)
    else:
        from ..comparison.compare import RunComparison
        from .figures.comparison import drawings_of_two

        if not isinstance(result, RunComparison):
            raise InputError(f"A {type(result).__name__} has no such report. Give a Result or a RunComparison.")
        found = drawings_of_two(result)
    return found, any(run.provenance["record"]["simulated"] for run in _runs(result))


def _runs(result: "Result | RunComparison") -> list[Result]:
    return [result] if isinstance(result, Result) else [result.run, result.other]


def _figures(result: "Result | RunComparison", format: str) -> dict[str, tuple[str, bytes]]:
    from .figures.style import render_all

    found, simulated = drawings(result)
    return render_all(found, format, simulated)


def write_figures(result: "Result | RunComparison", folder: PathLike, *, format: str = "png") -> list[Path]:
    """Save the report's figures in `folder`, as png (300 dpi), svg or pdf, named after the record."""
    figures = _figures(result, format)
    stem = "-".join(Path(run.provenance["record"]["source"]).stem for run in _runs(result))
    return [write_file(Path(folder) / f"{stem}-{name}.{format}", content) for name, (_, content) in figures.items()]


def write_theory_plot(tank: Tank, sweep: Sequence[Theory], path: PathLike) -> Path:
    """Save a sweep against period, or one wave along the flume, in the format that the name ends in."""
    from .figures.flume import amplitude_figure, sweep_figure
    from .figures.style import render

    format = Path(path).suffix.lstrip(".").lower()
    if len(sweep) > 1:
        return write_file(path, render(lambda: sweep_figure(sweep), format))
    if "diffraction" in sweep[0].models:
        from .figures.coastal import map_figure

        return write_file(path, render(lambda: map_figure(tank, sweep[0]), format))
    if not full_solution(sweep[0]) or not (tank.structure or tank.bed):
        raise InputError(
            "A plot of one wave needs a bed profile, block, step, barrier, section or breakwater. Give --sweep instead."
        )
    return write_file(path, render(lambda: amplitude_figure(tank, sweep[0]), format))


def is_replaceable(path: Path) -> bool:
    """Whether a page can be written here without loss: there is nothing yet, or a page that wavetank wrote."""
    if not path.is_file():
        return True
    start = read_bytes(path, size=_HEAD_BYTES)
    return not start or _OUR_MARK in start


def check_page_name(path: PathLike) -> None:
    """Refuse a name that might be a recording's, and the name of somebody else's page."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report is a web page. Give it a name that ends in .html.")
    if not is_replaceable(Path(path)):
        raise InputError(f"{path}: this file exists and is not a page written by wavetank. Choose another name.")


def write_page(
    path: PathLike,
    template: str,
    figures: Mapping[str, tuple[str, bytes]],
    *,
    files: Iterable[str] = (),
    **values: Any,
) -> Path:
    """Fill in a template, with all text escaped and the figures, each a caption and SVG, inside the page.

    Pages are shared, so the page shows neither a home folder nor the folders of the `files` that it was made from.
    """
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    check_page_name(path)
    private = PrivateFolders(Path(file).parent for file in files)

    def shown(value: Any) -> Any:
        # Markup is a part of the page that has been through here already.
        return private.hide(value) if type(value) is str else value

    loader = FileSystemLoader(Path(__file__).parent)
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, finalize=shown)
    inside = {name: (caption, base64.b64encode(svg).decode()) for name, (caption, svg) in figures.items()}
    return write_file(path, templates.get_template(template).render(format=JSON_FORMAT, figures=inside, **values))


def _files_of(result: "Result | RunComparison") -> list[str]:
    return [file for run in _runs(result) for file in (run.provenance["record"]["source"], run.tank.source)]


def _write_comparison(comparison: "RunComparison", path: PathLike) -> Path:
    from .tables.comparison import comparison_tables, comparison_warnings, lag_line, run_names

    figures = _figures(comparison, "svg")
    said = {
        "about": lag_line(comparison),
        "tables": comparison_tables(comparison),
        "to_heed": comparison_warnings(comparison),
    }
    title = " and ".join(run_names(comparison))
    files = _files_of(comparison)
    if len({Path(run.provenance["record"]["source"]).name for run in _runs(comparison)}) == 1:
        files = [str(Path(file).parent) for file in files]  # only their own folders tell the two runs apart
    return write_page(path, "two_runs.html", figures, files=files, title=title, comparison=comparison, **said)


def write_run_report(result: Result, path: PathLike, other_files: Iterable[str] = ()) -> Path:
    """Write the report of one run. `other_files` are any more that its messages may name, such as calibrations."""
    inputs = to_jsonable({key: result.provenance[key] for key in ("tank", "settings")})
    return write_page(
        path,
        "page.html",
        _figures(result, "svg"),
        files=[*_files_of(result), *other_files],
        result=result,
        title=Path(result.provenance["record"]["source"]).name,
        summary=summary,
        set_up=json.dumps(inputs, indent=2, ensure_ascii=False),
        to_heed=shown_warnings(result.warnings),
        remarks=remarks(result.warnings),
        methods=describe_methods(result).split("\n"),
    )


def write_report(result: "Result | RunComparison", path: PathLike) -> Path:
    """Write one HTML page that needs no other file and no network. It replaces only a page that wavetank wrote."""
    check_page_name(path)
    return write_run_report(result, path) if isinstance(result, Result) else _write_comparison(result, path)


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
