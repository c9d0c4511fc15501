"""Writing the reports of runs, comparisons and surveys, and their figures as files.

Each function imports only what its own page needs, because matplotlib is slow to import.
"""

import json
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ...plumbing import InputError
from ...plumbing.files.paths import PathLike
from ...plumbing.files.writing import write_file
from ...plumbing.json_documents import to_jsonable
from ...plumbing.system.parallel import MIN_PARALLEL_SAMPLES
from ...plumbing.system.worker_processes import WorkerPool
from ...tank import Tank
from ..prediction import Theory, full_solution
from ..results import notices
from ..results.result import Result
from .methods_text import methods_and_references
from .tables import summary
from .tables.channels import channel_lines
from .web_page import RenderedFigures, check_page_name, write_page

if TYPE_CHECKING:
    from ..comparison.compare import RunComparison
    from ..profile.change import ProfileChange


def _render_figures(subject: "Result | RunComparison | ProfileChange", format: str) -> RenderedFigures:
    """Return the figures of a report. Those of a short run are drawn by a worker, if a command has started one."""
    is_short_run = isinstance(subject, Result) and _count_samples(subject) < MIN_PARALLEL_SAMPLES
    draw = partial(_draw_figures, subject, format)
    with closing(WorkerPool()) as pool:
        return pool.submit_if_idle(draw)() if is_short_run else draw()


def _count_samples(result: Result) -> int:
    return sum(probe.trace.level.size for probe in result.probes.values() if probe.trace)


def _draw_figures(subject: "Result | RunComparison | ProfileChange", format: str) -> RenderedFigures:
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
