"""The report of a site or of a rotor. matplotlib is slow to import, so the figures are imported when they are drawn."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...analysis.report.web_page import check_page_name, write_page
from ...plumbing import join_names
from ...plumbing.files.paths import PathLike
from ...plumbing.text_table import TextTable
from ...plumbing.version import VERSION
from ..rotor.study import MODEL_LIMITS, RotorStudy
from ..site.study import Site
from .tables import further_site_tables, rotor_summary, rotor_tables, site_summary, site_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...analysis.report.figures.style import Drawings


class _PageContent(NamedTuple):
    """What a page says apart from its figures. `settings_keys` are the parts of the JSON that hold its settings."""

    sources: tuple[str, ...]
    summary: str
    tables: list[TextTable]
    further_tables: list[TextTable]
    notes: list[str]
    settings_keys: tuple[str, ...]


def _site_content(site: Site) -> _PageContent:
    return _PageContent(
        sources=site.sources,
        summary=site_summary(site),
        tables=site_tables(site),
        further_tables=further_site_tables(site),
        notes=[f"Swell is {site.swell.method}. Directions are where the waves come from."] if site.swell else [],
        settings_keys=("options",),
    )


def _rotor_content(study: RotorStudy) -> _PageContent:
    return _PageContent(
        sources=(study.source, *(polar.file for polar in study.polars)),
        summary=rotor_summary(study),
        tables=rotor_tables(study),
        further_tables=[],
        notes=[MODEL_LIMITS],
        settings_keys=("rotor", "flow"),
    )


def _drawings(study: Site | RotorStudy) -> "Drawings":
    from .figures import rotor_drawings, site_drawings

    return site_drawings(study) if isinstance(study, Site) else rotor_drawings(study)


def make_figures(study: Site | RotorStudy) -> dict[str, "Figure"]:
    r"""Return the figures of the report of a site or of a rotor.

    Parameters
    ----------
    study : Site or RotorStudy
        What `analyse_site` or `analyse_rotor` returned.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        The figures by name. Change them as you like, and save them with `savefig`. A site can have `rose`, `scatter`
        and `cut`, and a rotor `curves`, `loads` and `screening`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from wavetank.offshore import analyse_site, make_figures
    >>> _ = Path("buoy.txt").write_text("#YY MM DD hh mm WVHT DPD MWD\n2020 01 01 00 00 1.5 12.5 270\n")
    >>> list(make_figures(analyse_site("buoy.txt")))
    ['rose', 'scatter']
    """
    from ...analysis.report.figures.style import figure_objects

    return figure_objects(_drawings(study))


def write_report(study: Site | RotorStudy, path: PathLike) -> Path:
    r"""Write the report of a site or of a rotor, as one web page that needs no other file and no network.

    Parameters
    ----------
    study : Site or RotorStudy
        What `analyse_site` or `analyse_rotor` returned.
    path : path
        Name of the page, which must end in `.html`. An existing file is replaced only if wavetank wrote it.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> from pathlib import Path
    >>> from wavetank.offshore import analyse_site, write_report
    >>> _ = Path("buoy.txt").write_text("#YY MM DD hh mm WVHT DPD MWD\n2020 01 01 00 00 1.5 12.5 270\n")
    >>> page = write_report(analyse_site("buoy.txt"), "site.html")
    >>> "The mean Hm0 is 1.500 m" in page.read_text("utf-8")
    True
    """
    from ...analysis.report.figures.style import render_all

    check_page_name(path)
    content = _site_content(study) if isinstance(study, Site) else _rotor_content(study)
    document = study.to_dict()
    settings = {key: document[key] for key in content.settings_keys}
    return write_page(
        path,
        render_all(_drawings(study), "svg"),
        title=Path(content.sources[0]).name,
        about=content.summary,
        warnings=study.warnings,
        tables=content.tables,
        further=content.further_tables,
        set_up=json.dumps(settings, indent=2, ensure_ascii=False),
        notes=[*content.notes, f"Made by wavetank {VERSION} from {join_names(content.sources, most=30)}."],
        files=content.sources,
    )
