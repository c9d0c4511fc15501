"""The tables of a comparison of two runs."""

from pathlib import Path

from ....plumbing import Notice
from ....plumbing.text_table import EMPTY_CELL, TextTable
from ...comparison.compare import RunComparison
from ...results.findings import HEADLINE
from ...results.notices import shown_warnings
from ...results.provenance import PrivateFolders
from ...signal.uncertainty import format_with_u95
from .cells import display_unit, height_unit, label_of, measured_cell


def run_names(comparison: RunComparison) -> tuple[str, str]:
    """Return the names of the two files. If they are the same, as many folders are added as tell them apart."""
    sources = [result.provenance["record"]["source"] for result in (comparison.run, comparison.other)]
    first, second = map(Path, PrivateFolders().hide(sources))
    for count in range(1, max(len(first.parts), len(second.parts)) + 1):
        first_ending = Path(*first.parts[-count:])
        second_ending = Path(*second.parts[-count:])
        if first_ending != second_ending:
            return str(first_ending), str(second_ending)
    return f"{first.name} (first)", f"{second.name} (second)"


def is_simulated(comparison: RunComparison) -> bool:
    """Return whether either run is simulated."""
    return any(result.provenance["record"]["simulated"] for result in (comparison.run, comparison.other))


def lag_line(comparison: RunComparison) -> str:
    """Return the lag and the time that was compared, as sentences."""
    run, other = run_names(comparison)
    start, end = comparison.window
    lag = comparison.lag
    seconds = format_with_u95(abs(lag.value), lag.u95) if lag.u95 else f"{abs(lag.value):g}"
    direction = "later" if lag.value >= 0 else "earlier"
    prefix = "SIMULATED. " if is_simulated(comparison) else ""
    return (
        f"{prefix}{other} is {seconds} s {direction} than {run}.\n"
        f"The traces are compared from {start:.2f} to {end:.2f} s on the clock of {run}."
    )


def _main_values_table(comparison: RunComparison) -> TextTable:
    rows = []
    for name in HEADLINE:
        unit = display_unit(comparison.run, name)
        values = [measured_cell(getattr(result, name), unit.factor) for result in (comparison.run, comparison.other)]
        rows.append((unit.heading(label_of(comparison.run.kind, name), ", "), *values))
    return TextTable("Results of each run", ("", *run_names(comparison)), rows)


def comparison_tables(comparison: RunComparison) -> list[TextTable]:
    """Return the agreement and the differences at each probe, and the main values of both runs."""
    unit = height_unit(comparison.run)
    agreement = []
    differences = []
    for name, probe in comparison.probes.items():
        label = name if probe.matched == "name" else f"{name} / {probe.other}"
        rms = measured_cell(probe.rms, unit.factor, EMPTY_CELL)
        skill = measured_cell(probe.skill, missing=EMPTY_CELL)
        agreement.append((label, f"{probe.x:.2f}", rms, skill))
        height = measured_cell(probe.height_difference, unit.factor, EMPTY_CELL)
        crest = measured_cell(probe.crest_difference, unit.factor, EMPTY_CELL)
        period = measured_cell(probe.period_difference, missing=EMPTY_CELL)
        differences.append((label, height, crest, period))
    headings = (unit.heading("Height difference"), unit.heading("Crest difference"), "Period difference\ns")
    return [
        TextTable("Agreement of the traces", ("Probe", "x\nm", unit.heading("RMS difference"), "Skill"), agreement),
        TextTable("Highest third of the waves: the second run minus the first", ("Probe", *headings), differences),
        _main_values_table(comparison),
    ]


def comparison_provenance(comparison: RunComparison) -> TextTable:
    """Return how the lag was found, and where the two runs came from."""
    rows: list[tuple[str, ...]] = [("Lag", comparison.lag.method)]
    for label, result in (("First run", comparison.run), ("Second run", comparison.other)):
        record = result.provenance["record"]
        origin = (
            f"{record['source']}, with {result.tank.source}: {record['samples']} samples at {record['rate']:.6g} Hz"
        )
        rows.append((label, "; ".join([origin, *record["read_as"]])))
        if record["sha256"]:
            rows.append(("SHA-256", record["sha256"]))
    provenance = comparison.run.provenance
    rows.append(("Analysed", f"{provenance['created']} by {provenance['software']}"))
    return TextTable("Provenance", (), rows, words=2)


def comparison_warnings(comparison: RunComparison) -> list[Notice]:
    """Return the warnings of the comparison itself, and then those of each run."""
    warnings = list(comparison.warnings)
    for name, result in zip(run_names(comparison), (comparison.run, comparison.other), strict=True):
        warnings += [Notice(notice.code, f"In {name}: {notice.message}") for notice in shown_warnings(result.warnings)]
    return warnings
