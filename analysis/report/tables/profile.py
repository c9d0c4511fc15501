"""The tables and the text of the change between two surveys."""

from pathlib import Path
from typing import Any

from ....plumbing import format_count
from ....plumbing.text_table import EMPTY_CELL, TextTable
from ...profile.change import BEACH_VALUES, PROFILE_QUANTITIES, ProfileChange
from .cells import DisplayUnit, measured_cell, sources_cell

_METHOD = (
    "The first survey was subtracted from the second at the points of the coarser one, spikes were left out (Hampel, "
    "1974), and the lines were averaged. The noise was estimated from the misfit of each point to its neighbours "
    "(Gasser, Sroka and Jennen-Steinmetz, 1986). Zones in which the change stood clear of the noise were widened into "
    "the unchanged bed, and the change was integrated over them with its sign, so that the noise cancels. The damage "
    "is S = Ae/Dn50², where Ae is the eroded area (Van der Meer, 1988). Uncertainties are 95 % intervals."
)


def _sources(change: ProfileChange) -> list[str]:
    return [change.provenance[name]["source"] for name in ("before", "after")]


def _area_unit(change: ProfileChange) -> DisplayUnit:
    """Return square centimetres for the areas of a model, and square metres for larger ones."""
    areas = [area.value for area in (change.eroded_area, change.deposited_area) if area]
    return DisplayUnit("m²") if max(areas, default=1) >= 0.1 else DisplayUnit("cm²", 1e4)


def _shown(change: ProfileChange) -> list[str]:
    """Return the names of the values that the user asked for."""
    is_wanted = dict.fromkeys(BEACH_VALUES, change.options.water_level is not None)
    is_wanted |= {"damage": change.options.stone, "damage_van_der_meer": change.run, "datum_shift": change.datum_shift}
    return [name for name in PROFILE_QUANTITIES if is_wanted.get(name, True)]


def profile_line(change: ProfileChange) -> str:
    """Return what was compared, as sentences."""
    before, after = _sources(change)
    if not change.extent or change.noise is None:
        return f"{before} and {after} cannot be compared."
    start, end = change.extent
    lines = f", as the mean of {len(change.lines)} lines" if change.lines else ""
    spikes = f" Left out: {format_count(change.spikes, 'spike')}." if change.spikes else ""
    return (
        f"From {before} to {after}, between x = {start:.6g} and {end:.6g} m{lines}.\n"
        f"The noise of the change is {1000 * change.noise:.2g} mm.{spikes}"
    )


def profile_tables(change: ProfileChange) -> list[TextTable]:
    """Return the main values, and those of each line."""
    area = _area_unit(change)
    rows = []
    for name in _shown(change):
        quantity = PROFILE_QUANTITIES[name]
        unit = area if quantity.unit == "m²" else DisplayUnit(quantity.unit or "")
        measured = getattr(change, name)
        rows.append((quantity.label, measured_cell(measured, unit.factor), unit.symbol, sources_cell(measured)))
    lines = [
        (
            line.name,
            measured_cell(line.eroded_area, area.factor),
            measured_cell(line.deposited_area, area.factor),
            measured_cell(line.damage, missing=EMPTY_CELL),
        )
        for line in change.lines
    ]
    return [
        TextTable("Results", ("", "Value ± 95 %", "Unit", "Uncertainty from"), rows, words=4),
        TextTable("Each line", ("Line", area.heading("Eroded"), area.heading("Deposited"), "Damage S"), lines),
    ]


def profile_remarks(change: ProfileChange) -> list[str]:
    """Return how the damage compares with the formula, and each reason that no warning gives."""
    remarks = []
    predicted = change.damage_van_der_meer
    if predicted:
        remarks.append(f"The formula is that of {predicted.method}.")
    if predicted and change.damage:
        ratio = change.damage.value / predicted.value
        remarks.append(f"The measured damage is {ratio:.2f} times the formula's.")
    remarks += dict.fromkeys(change.unmeasured[name] for name in _shown(change) if name in change.unwarned)
    if change.options.stone is None and change.options.water_level is None:
        remarks.append("Give --stone for the damage to a slope of rock, or --water-level for the change of a beach.")
    return remarks


def _provenance_table(change: ProfileChange) -> TextTable:
    provenance = change.provenance
    rows: list[tuple[str, ...]] = []
    for name in ("before", "after", "run"):
        if about := provenance[name]:
            rows.append((name.capitalize(), "; ".join([about["source"], *about.get("read_as", ())])))
            if about["sha256"]:
                rows.append(("SHA-256", about["sha256"]))
    rows.append(("Analysed", f"{provenance['created']} by {provenance['software']}"))
    return TextTable("Provenance", (), rows, words=2)


def profile_stem(change: ProfileChange) -> str:
    """Return the start of the names of the figures' files."""
    return "-".join(Path(source).stem for source in _sources(change))


def profile_page(change: ProfileChange) -> dict[str, Any]:
    """Return the parts of the report, as the keywords of `write_page`."""
    values = {PROFILE_QUANTITIES[name].label: getattr(change, name) for name in _shown(change)}
    methods: list[tuple[str, ...]] = [(label, value.method) for label, value in values.items() if value]
    run_files = [change.provenance["run"]["source"], change.run.tank.source] if change.run else []
    return {
        "title": " and ".join(Path(source).name for source in _sources(change)),
        "about": profile_line(change),
        "warnings": change.warnings,
        "tables": profile_tables(change),
        "remarks": profile_remarks(change),
        "further": [TextTable("How each value was found", (), methods, words=2), _provenance_table(change)],
        "notes": [_METHOD],
        "files": [*_sources(change), *run_files],
    }
