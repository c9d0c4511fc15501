"""The report of a site or of a rotor, as one self-contained page."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.report.pages import check_page_name, write_page
from ...plumbing import join_names
from ...plumbing.files.paths import PathLike
from ...plumbing.version import VERSION
from ..rotor.study import MODEL_LIMITS, RotorStudy
from ..site.study import Site
from .tables import further_site_tables, rotor_summary, rotor_tables, site_summary, site_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...analysis.report.figures.style import Drawings


def _drawings(found: Site | RotorStudy) -> "Drawings":
    from .figures import rotor_drawings, site_drawings

    return site_drawings(found) if isinstance(found, Site) else rotor_drawings(found)


def make_figures(found: Site | RotorStudy) -> dict[str, "Figure"]:
    """Those of its report, by name. Change them as you like, and save them with `savefig`."""
    from ...analysis.report.figures.style import figure_objects

    return figure_objects(_drawings(found))


def write_report(found: Site | RotorStudy, path: PathLike) -> Path:
    """Write one HTML page that needs no other file and no network."""
    from ...analysis.report.figures.style import render_all

    check_page_name(path)
    if isinstance(found, Site):
        sources, keys = found.sources, ("options",)
        said = {"about": site_summary(found), "tables": site_tables(found), "further": further_site_tables(found)}
        notes = [f"Swell is {found.swell.method}. Directions are where the waves come from."] if found.swell else []
    else:
        sources, keys = (found.source, *(own.file for own in found.polars)), ("rotor", "flow")
        said, notes = {"about": rotor_summary(found), "tables": rotor_tables(found), "further": []}, [MODEL_LIMITS]
    document = found.to_dict()
    return write_page(
        path,
        "study.html",
        render_all(_drawings(found), "svg"),
        files=sources,
        title=Path(sources[0]).name,
        to_heed=found.warnings,
        notes=[*notes, f"Made by wavetank {VERSION} from {join_names(sources, most=30)}."],
        set_up=json.dumps({key: document[key] for key in keys}, indent=2, ensure_ascii=False),
        **said,
    )
