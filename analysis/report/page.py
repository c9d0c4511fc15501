"""The report as one self-contained page, and its figures as files. Both load their libraries only when called."""

import base64
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...plumbing import InputError
from ...plumbing.documents import FORMAT, plain
from ...plumbing.files.paths import PathLike
from ...plumbing.files.writing import write_whole
from ...tank import Tank
from ..prediction import Theory, full_solution
from ..results.notices import remarks, to_heed
from ..results.result import Result
from .methods_text import describe_methods
from .tables import summary

if TYPE_CHECKING:
    from ..two_runs.compare import RunComparison
    from .figures.style import Drawings


def drawings(result: "Result | RunComparison") -> tuple["Drawings", bool]:
    """Its figures, and whether they are of a simulation."""
    if isinstance(result, Result):
        from .figures.of_a_run import drawings_of

        found = drawings_of(result)
    else:
        from ..two_runs.compare import RunComparison
        from .figures.two_runs import drawings_of_two

        if not isinstance(result, RunComparison):
            raise InputError(f"A {type(result).__name__} has no such report. Give a Result or a RunComparison.")
        found = drawings_of_two(result)
    return found, any(run.provenance["record"]["simulated"] for run in _runs(result))


def _runs(result: "Result | RunComparison") -> list[Result]:
    return [result] if isinstance(result, Result) else [result.run, result.other]


def _figures(result: "Result | RunComparison", format: str) -> dict[str, tuple[str, bytes]]:
    from .figures.style import all_rendered

    found, simulated = drawings(result)
    return all_rendered(found, format, simulated)


def write_figures(result: "Result | RunComparison", folder: PathLike, *, format: str = "png") -> list[Path]:
    """Save the report's figures in `folder`, as png (300 dpi), svg or pdf, named after the record."""
    figures = _figures(result, format)
    stem = "-".join(Path(run.provenance["record"]["source"]).stem for run in _runs(result))
    return [write_whole(Path(folder) / f"{stem}-{name}.{format}", content) for name, (_, content) in figures.items()]


def write_theory_plot(tank: Tank, sweep: Sequence[Theory], path: PathLike) -> Path:
    """Save a sweep against period, or one wave along the flume, in the format that the name ends in."""
    from .figures.style import rendered
    from .figures.theory import amplitude_figure, sweep_figure

    format = Path(path).suffix.lstrip(".").lower()
    if len(sweep) > 1:
        return write_whole(path, rendered(lambda: sweep_figure(sweep), format))
    if "diffraction" in sweep[0].models:
        from .figures.coastal import map_figure

        return write_whole(path, rendered(lambda: map_figure(tank, sweep[0]), format))
    if not full_solution(sweep[0]) or not (tank.structure or tank.bed):
        raise InputError(
            "A plot of one wave needs a bed profile, block, step, barrier, section or breakwater. Give --sweep instead."
        )
    return write_whole(path, rendered(lambda: amplitude_figure(tank, sweep[0]), format))


def check_page_name(path: PathLike) -> None:
    """Refuse a name that might be a recording's."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report is a web page. Give it a name that ends in .html.")


def write_page(path: PathLike, template: str, figures: Mapping[str, tuple[str, bytes]], **values: Any) -> Path:
    """Fill in a template, with all text escaped and the figures, each a caption and SVG, inside the page."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    templates = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined)
    inside = {name: (caption, base64.b64encode(svg).decode()) for name, (caption, svg) in figures.items()}
    return write_whole(path, templates.get_template(template).render(format=FORMAT, figures=inside, **values))


def _write_comparison(comparison: "RunComparison", path: PathLike) -> Path:
    from .tables.two_runs import lag_line, names_of, tables_of, warnings_of

    figures = _figures(comparison, "svg")
    said = {"about": lag_line(comparison), "tables": tables_of(comparison), "to_heed": warnings_of(comparison)}
    title = " and ".join(names_of(comparison))
    return write_page(path, "two_runs.html", figures, title=title, comparison=comparison, **said)


def write_report(result: "Result | RunComparison", path: PathLike) -> Path:
    """Write one HTML page that needs no other file and no network."""
    check_page_name(path)
    if not isinstance(result, Result):
        return _write_comparison(result, path)

    inputs = plain({key: result.provenance[key] for key in ("tank", "settings")})
    set_up = json.dumps(inputs, indent=2, ensure_ascii=False)
    title = Path(result.provenance["record"]["source"]).name
    said = {"to_heed": to_heed(result.warnings), "remarks": remarks(result.warnings)}
    said["methods"], figures = describe_methods(result).split("\n"), _figures(result, "svg")
    return write_page(path, "page.html", figures, result=result, title=title, summary=summary, set_up=set_up, **said)
