"""The page of a campaign, which is also its printed report. It has the sections that the campaign file chooses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from ...plumbing import Notice
from ...plumbing.text_table import TextTable
from ..campaign import main_results
from ..campaign.aggregation import AggregatedCampaign
from ..campaign.campaign_file import SECTION_OF_FIGURE
from ..campaign.power_matrix import power_matrices
from ..campaign.rows import OPTIONAL_TABLES
from ..campaign.variables import Scaling
from .campaign_findings import findings
from .tables import campaign as tables
from .tables.cells import LinkCell
from .tables.channels import FROUDE_REMARK
from .web_page import RenderedFigures, render_page


@dataclass(frozen=True)
class Section:
    """A part of the page, from the top down. The `remarks` explain its tables."""

    title: str = ""
    statements: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    tables: Sequence[TextTable] = ()
    remarks: Sequence[str] = ()
    figures: RenderedFigures = field(default_factory=dict)


def _with_remark(shown: Sequence[TextTable], *remarks: str) -> Section:
    """Return a section of these tables. If they have no rows, it has nothing at all."""
    return Section(tables=shown, remarks=remarks if any(table.rows for table in shown) else ())


def _conditions(aggregated: AggregatedCampaign) -> Section:
    table = tables.conditions_table(aggregated.tables["conditions"], aggregated.values)
    return _with_remark([table], "Each value is the mean over the runs of a condition, with its 95 % interval.")


def _targets(aggregated: AggregatedCampaign) -> Section:
    return Section(tables=[tables.targets_table(aggregated.tables["targets"])])


def _responses(aggregated: AggregatedCampaign) -> Section:
    values = aggregated.values
    scaling = Scaling.of(aggregated.campaign)
    responses = main_results.tabled_responses(values)
    where = f" at full scale, 1:{scaling.scale:g}" if scaling else ""
    shown = tables.values_tables(f"Incident waves{where}", values, main_results.single_waves(values), scaling)
    shown += tables.values_tables(f"Responses and loads{where}", values, responses, scaling)
    remark = (
        "Peaks are heights above the static level. If a sea was run with several seeds, their peaks are pooled, and "
        "Hmax is the highest of them all."
    )
    has_peaks = any(variable.quantity.startswith("peak_") for variable in responses)
    return _with_remark(shown, *[remark] * has_peaks)


def _power(aggregated: AggregatedCampaign) -> Section:
    values = aggregated.values
    scaling = Scaling.of(aggregated.campaign)
    matrices = [matrix for matrix in power_matrices(values) if len(matrix.seas) > 1]
    return Section(tables=[table for matrix in matrices for table in tables.power_tables(matrix, values, scaling)])


def _crests(aggregated: AggregatedCampaign) -> Section:
    remark = (
        "Of the crests that could be followed furthest, this is the highest. Each value is a mean over the bursts, "
        "with their standard deviation in brackets. The celerity and the wavelength are those before its last probe."
    )
    return _with_remark([tables.crests_table(aggregated.tables["crests"], aggregated.values)], remark)


def _theory(aggregated: AggregatedCampaign) -> Section:
    remark = (
        "Bias and RMS error are of measured minus predicted values, over all runs that were not rejected or left out. "
        "The models named exact and panels solve the linear problem in full."
    )
    return _with_remark([tables.model_errors_table(aggregated.tables["models"])], remark)


def _method_sentences(aggregated: AggregatedCampaign) -> Iterator[str]:
    """Yield the methods that this campaign's values rest on."""
    names = aggregated.values.variables
    if "kr" in names or "kt" in names:
        yield (
            "The incident and the reflected waves were fitted to the probes' Fourier amplitudes by least squares (Goda "
            "and Suzuki, 1976; Mansard and Funke, 1980). In a sea or a burst, Kr and Kt are ratios of root mean "
            "squares over the spectrum, and theory is weighted by the same spectrum."
        )
    if "kt_corrected" in names:
        yield "The corrected Kt is divided by the transmission of the empty flume between the same probes."
    if any(run.summary.reference for run in aggregated.runs):
        yield "Responses refer to the undisturbed wave, which was measured at the model's place in a run without it."
    if any(name.endswith(".rao") for name in names):
        yield "An RAO is the response to a metre of wave amplitude, and a phase is its lead. In a sea both are at Tp."
    if aggregated.tables["annual_energy"]:
        yield (
            "The annual energy adds up the scatter table's bins (IEC TS 62600-100, 2012). It is interpolated between "
            "the tested seas and never extrapolated, and it allows for no losses and no time out of service."
        )
    if aggregated.campaign.scale:
        yield f"{FROUDE_REMARK} The sea's density is taken as {aggregated.campaign.sea_density:g} kg/m³."
    yield (
        "Every interval is for 95 %. That of a mean has the scatter of its runs, and the errors that they share, such "
        "as those of the gains and the positions."
    )


def _sections(aggregated: AggregatedCampaign, figures: RenderedFigures, warnings: Sequence[Notice]) -> list[Section]:
    """Return the chosen sections in their order. The figures are numbered through the page."""
    makers: dict[str, Callable[[AggregatedCampaign], Section]] = {
        "findings": lambda _: Section("Findings", findings(aggregated)),
        "figures": lambda _: Section(),
        "conditions": _conditions,
        "targets": _targets,
        "responses": _responses,
        "power": _power,
        "crests": _crests,
        "theory": _theory,
        "warnings": lambda _: Section(tables=[tables.warnings_table(aggregated.runs)], warnings=warnings),
        "runs": lambda _: Section(tables=[tables.runs_table(aggregated.runs, reports=aggregated.campaign.reports)]),
        "methods": lambda _: Section("Methods", remarks=[" ".join(_method_sentences(aggregated))]),
    }
    sections = []
    numbers = count(1)
    for name in dict.fromkeys(aggregated.campaign.report.sections):
        own = {
            figure: (f"Figure {next(numbers)}. {caption}", svg)
            for figure, (caption, svg) in figures.items()
            if SECTION_OF_FIGURE.get(figure, "figures") == name
        }
        sections.append(replace(makers[name](aggregated), figures=own))
    return sections


def write_campaign_page(
    aggregated: AggregatedCampaign,
    figures: RenderedFigures,
    warnings: Sequence[Notice],
    logo: str | None,
    software: str,
    path: Path,
) -> Path:
    """Write the page of a campaign. On a screen, it links to the tables and to the runs' own files beside it."""
    rows = aggregated.tables
    campaign = aggregated.campaign
    files = {"workbook": "results.xlsx", "runs": "results.csv", "conditions": "conditions.csv", "probes": "probes.csv"}
    files |= {
        name.replace("_", " "): f"{name}.csv" for name in ("responses", "extremes", *OPTIONAL_TABLES) if rows[name]
    }
    files["what the columns mean"] = "columns.csv"
    return render_page(
        path,
        "campaign.html",
        title=campaign.title,
        client=campaign.report.client,
        project=campaign.report.project,
        logo=logo,
        about=f"{tables.batch_heading(rows['results'], rows['conditions'])}: {tables.status_counts(aggregated.runs)}.",
        links=[LinkCell(text, file) for text, file in files.items()],
        sections=_sections(aggregated, figures, warnings),
        software=software,
    )
