"""The one form that every analysis takes, for scripts, tables, JSON and reports."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

from ..tank import Notice, Tank
from .comparison import Theory
from .probes import NOT_IN_JSON, ProbeResult
from .uncertainty import Measured

FORMAT = 1
HEADLINE = ("period", "celerity", "wavelength", "incident_height", "kr", "kt")


def plain(value: Any) -> Any:
    """Dataclasses, mappings and arrays as what JSON can hold, with None for NaN."""
    if is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in fields(value) if f.metadata.get("json", True)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What a run measured, in SI units. A value that could not be measured is None, and `unmeasured` says why."""

    kind: str | None
    period: Measured | None = None
    celerity: Measured | None = None
    wavelength: Measured | None = None
    incident_height: Measured | None = None
    kr: Measured | None = None
    kt: Measured | None = None
    reflected_height: Measured | None = None
    transmitted_height: Measured | None = None
    loss: Measured | None = None
    beach_reflection: Measured | None = None
    celerity_by_crests: Measured | None = None
    celerity_by_phases: Measured | None = None
    wavelength_by_crests: Measured | None = None
    wavelength_by_phases: Measured | None = None
    unmeasured: Mapping[str, str]
    probes: Mapping[str, ProbeResult]
    theory: Theory | None
    warnings: tuple[Notice, ...]
    provenance: Mapping[str, Any]
    tank: Tank = field(repr=False, metadata=NOT_IN_JSON)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, as dicts, lists and numbers."""
        budgets = {name: value.budget for name in MEASURED if (value := getattr(self, name))}
        return {"format": FORMAT} | plain(self) | {"uncertainty": plain(budgets)}

    def to_json(self) -> str:
        """The JSON document that `wavetank analyse --json` prints."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)


MEASURED = tuple(f.name for f in fields(Result) if f.type == Measured | None)
