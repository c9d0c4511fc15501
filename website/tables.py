"""Write the manual's tables of keys, quantities and warning codes, from the models and the tables in the code.

Run `python website/tables.py` after you change one of those. In a page, each table stands between two comments, and the
first of them names it.
"""

import json
import re
from collections.abc import Iterable, Sequence
from math import isnan
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from docstrings import entries_of, sections_of
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from wavetank.analysis.campaign.campaign_file import Campaign, FigureOptions, ReportOptions, RunGroup, RunOptions
from wavetank.analysis.probes.statistics import ProbeResult
from wavetank.analysis.results.channels import ChannelResult
from wavetank.analysis.results.quantities import quantities_of
from wavetank.analysis.results.result import PARTS, Result
from wavetank.analysis.results.sea import IncidentWaves
from wavetank.plumbing import join_names
from wavetank.plumbing.warning_codes import CODES_BY_SUBJECT
from wavetank.tank.drivers.ni.settings import InputSettings, NiSettings
from wavetank.tank.drivers.replay import ReplaySettings
from wavetank.tank.drivers.serial_ports.dataq import DataqSettings
from wavetank.tank.drivers.serial_ports.text_lines import SerialSettings
from wavetank.tank.drivers.simulated.settings import ProbeFlaws, SimulatedFault, SimulatorSettings
from wavetank.tank.setup.structure import KEYS_BY_FORM
from wavetank.tank.setup.tank_file import MODEL_BY_TABLE
from wavetank.tank.setup.toml_table import notes_of

DOCS = Path(__file__).resolve().parents[1] / "docs"
MODELS: dict[str, type[BaseModel]] = MODEL_BY_TABLE | {
    "device.simulated": SimulatorSettings,
    "device.simulated.probes": ProbeFlaws,
    "device.simulated.faults": SimulatedFault,
    "device.nidaqmx": NiSettings,
    "device.nidaqmx.inputs": InputSettings,
    "device.serial": SerialSettings,
    "device.dataq": DataqSettings,
    "device.replay": ReplaySettings,
    "campaign": Campaign,
    "campaign.run": RunOptions,
    "campaign.group": RunGroup,
    "campaign.figure": FigureOptions,
    "campaign.report": ReportOptions,
}
RESULT_PARTS = {"the waves": Result, "sea.incident_waves": IncidentWaves, "channels": ChannelResult, **PARTS}
MARKED_TABLE = re.compile(r"(?s)(?P<start><!-- website/tables.py writes: (?P<name>[^>]*) -->\n).*?(?=<!-- end -->)")
_WEIGHTS = {"warning": "", "minor": " (minor)", "remark": " (remark)"}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table in Markdown, without the columns that are empty."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    heading, *body = (f"| {' | '.join(cells)} |" for cells in zip(*columns, strict=True))
    return "\n".join([heading, "|---" * len(columns) + "|", *body])


def _as_code(names: Iterable[str]) -> list[str]:
    return [f"`{name}`" for name in names]


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _default(field: FieldInfo) -> str:
    default = field.default
    if field.is_required():
        return "required"
    if unset := notes_of(field).unset:
        return unset
    if isinstance(default, float):
        return "" if isnan(default) else f"{default:g}"
    if field.default_factory or default in (None, "", ()):
        return ""
    return f"`{json.dumps(default)}`"


def _meaning(field: FieldInfo) -> str:
    description = field.description or ""
    capitalised = description if description.startswith("x ") else description[0].upper() + description[1:]
    choices = _choices(field.annotation)
    are_named = all(re.search(rf"\b{choice}\b", description) for choice in choices)
    listed = "" if are_named else f"The choices are {join_names(_as_code(choices))}."
    return " ".join(filter(None, [f"{capitalised}.", listed, notes_of(field).more]))


def _keys(model: type[BaseModel]) -> str:
    """Return the keys of a table. Those that a campaign's tables share are listed only once."""
    shared = RunOptions.model_fields if model in (Campaign, RunGroup) else ()
    fields = {name: field for name, field in model.model_fields.items() if name not in shared}
    names = sorted(fields, key=lambda name: not fields[name].is_required())
    rows = [
        (f"`{name}`", notes_of(fields[name]).unit, _default(fields[name]), _meaning(fields[name])) for name in names
    ]
    return _table(("key", "unit", "default", "meaning"), rows)


def _structure_kinds() -> str:
    rows = []
    for form, keys in KEYS_BY_FORM.items():
        kind, _, variant = form.partition(" ")
        required, optional = (", ".join(_as_code(names.split())) for names in keys)
        rows.append((f"`{kind}` {variant}".strip(), required, optional))
    return _table(("kind", "keys that it needs", "keys that it may have"), rows)


def _quantities(part: type) -> str:
    """Return the measured values of a part of a Result. One that its docstring leaves out raises KeyError."""
    quantities = quantities_of(part)
    entries = {name: entry for entry in entries_of(sections_of(part)["Attributes"]) for name in entry.names}
    rows = []
    for name in quantities:
        names, _, description = entries[name]
        together = [quantities[each] for each in names]
        labels = "; ".join(each.label for each in together)
        units = "; ".join(dict.fromkeys(each.unit or "" for each in together)).strip("; ")
        rows.append((", ".join(_as_code(names)), labels, units, description))
    return _table(("key", "label", "unit", "meaning"), dict.fromkeys(rows))


def _probe_values() -> str:
    entries = entries_of(sections_of(ProbeResult)["Attributes"])
    return _table(("key", "meaning"), [(", ".join(_as_code(each.names)), each.description) for each in entries])


def _warning_codes() -> str:
    sections = []
    for subject, codes in CODES_BY_SUBJECT.items():
        rows = [(f"`{code}`{_WEIGHTS[each.weight]}", each.cause, each.remedy) for code, each in codes.items()]
        sections.append(f"## {subject}\n\n{_table(('code', 'cause', 'remedy'), rows)}")
    return "\n\n".join(sections)


def make_tables() -> dict[str, str]:
    """Return every table, by the name that a page gives it."""
    return {
        **{f"keys of {name}": _keys(model) for name, model in MODELS.items()},
        **{f"quantities of {name}": _quantities(part) for name, part in RESULT_PARTS.items()},
        "kinds of structure": _structure_kinds(),
        "values of a probe": _probe_values(),
        "warning codes": _warning_codes(),
    }


def outdated_pages() -> dict[Path, str]:
    """Return the new text of each page whose tables differ from the code's."""
    tables = make_tables()
    outdated = {}
    for page in sorted(DOCS.rglob("*.md")):
        text = page.read_text("utf-8")
        new_text = MARKED_TABLE.sub(lambda marked: f"{marked['start']}\n{tables[marked['name']]}\n\n", text)
        if new_text != text:
            outdated[page] = new_text
    return outdated


if __name__ == "__main__":
    for page, new_text in outdated_pages().items():
        page.write_text(new_text, "utf-8", newline="\n")
        print(f"Wrote {page}")
