"""A comparison of two runs as rows of text."""

from pathlib import Path

from ....plumbing import Notice
from ....plumbing.text_table import EMPTY_CELL, TextTable
from ...comparison.compare import RunComparison
from ...results.findings import HEADLINE
from ...results.notices import shown_warnings
from ...results.provenance import PrivateFolders
from ...signal.uncertainty import Measured, format_with_u95
from .cells import height_unit
from .summary import label_of


def run_names(comparison: RunComparison) -> tuple[str, str]:
    """The files' names; with as many of their folders as tell them apart, if the names are the same."""
    sources = [result.provenance["record"]["source"] for result in (comparison.run, comparison.other)]
    ours, theirs = map(Path, PrivateFolders().hide(sources))
    for count in range(1, max(len(ours.parts), len(theirs.parts)) + 1):
        our_end = Path(*ours.parts[-count:])
        their_end = Path(*theirs.parts[-count:])
        if our_end != their_end:
            return str(our_end), str(their_end)
    return f"{ours.name} (first)", f"{theirs.name} (second)"


def lag_line(comparison: RunComparison) -> str:
    """The lag and the time that was compared, as sentences."""
    (run, other), lag, (start, end) = run_names(comparison), comparison.lag, comparison.window
    size = format_with_u95(abs(lag.value), lag.u95) if lag.u95 else f"{abs(lag.value):g}"
    simulated = "SIMULATED. " * any(r.provenance["record"]["simulated"] for r in (comparison.run, comparison.other))
    return (
        f"{simulated}{other} is {size} s {'later' if lag.value >= 0 else 'earlier'} than {run}.\n"
        f"The traces are compared from {start:.2f} to {end:.2f} s on the clock of {run}."
    )


def _cell(value: Measured | None, factor: float = 1.0) -> str:
    return format_with_u95(value.value * factor, value.u95 * factor) if value else EMPTY_CELL


def comparison_tables(comparison: RunComparison) -> list[TextTable]:
    """Each probe's agreement and differences, and the main values of both runs."""
    (unit, factor), probes = height_unit(comparison.run), comparison.probes
    names = {name: name if probe.matched == "name" else f"{name} / {probe.other}" for name, probe in probes.items()}
    agreement = [(names[name], f"{p.x:.2f}", _cell(p.rms, factor), _cell(p.skill)) for name, p in probes.items()]
    differences = [
        (names[name], _cell(p.height_difference, factor), _cell(p.crest_difference, factor), _cell(p.period_difference))
        for name, p in probes.items()
    ]
    values = []
    for name in HEADLINE:
        both, scale = [getattr(result, name) for result in (comparison.run, comparison.other)], 1.0
        own_unit = next((value.unit for value in both if value), "1")
        if "height" in name:
            own_unit, scale = unit, factor
        label = label_of(comparison.run.kind, name) + f", {own_unit}" * (own_unit != "1")
        values.append((label, *(_cell(value, scale) if value else "not measured" for value in both)))
    sizes = f"Height difference\n{unit}", f"Crest difference\n{unit}", "Period difference\ns"
    return [
        TextTable("Agreement of the traces", ("Probe", "x\nm", f"RMS difference\n{unit}", "Skill"), agreement),
        TextTable("Highest third of the waves: the second run minus the first", ("Probe", *sizes), differences),
        TextTable("Results of each run", ("", *run_names(comparison)), values),
    ]


def comparison_warnings(comparison: RunComparison) -> list[Notice]:
    """The comparison's own, and then those of each run."""
    each = zip(run_names(comparison), (comparison.run, comparison.other), strict=True)
    own = [Notice(w.code, f"In {name}: {w.message}") for name, result in each for w in shown_warnings(result.warnings)]
    return [*comparison.warnings, *own]
