"""The one form that every analysis takes, for scripts, tables, JSON and reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ...plumbing.documents import FORMAT, NOT_IN_JSON, as_json, plain
from ...plumbing.notice import Notice
from ...tank import Tank
from ..methods.uncertainty import Measured
from ..prediction import Theory
from ..probes.statistics import ProbeResult
from ..regular.bound import HarmonicSplit
from .burst import Burst
from .directional import Directional
from .kind_result import HEADLINE
from .sea import Sea

DOES_NOT_APPLY = "It does not apply to this kind of run, or to these probes."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What a run measured, in SI units. A value that could not be measured is None, and `unmeasured` says why."""

    kind: str | None
    period: Measured | None = None
    celerity: Measured | None = None
    wavelength: Measured | None = None
    incident_height: Measured | None = None
    kr: Measured | None = None
    kt: Measured | None = None
    kr_plain: Measured | None = None
    kt_plain: Measured | None = None
    incident_height_at_toe: Measured | None = None
    iribarren: Measured | None = None
    reflected_height: Measured | None = None
    transmitted_height: Measured | None = None
    loss: Measured | None = None
    beach_reflection: Measured | None = None
    celerity_by_crests: Measured | None = None
    celerity_by_phases: Measured | None = None
    wavelength_by_crests: Measured | None = None
    wavelength_by_phases: Measured | None = None
    celerity_over: Measured | None = None
    wavelength_over: Measured | None = None
    direction: Measured | None = None
    spread: Measured | None = None
    unmeasured: Mapping[str, str]
    probes: Mapping[str, ProbeResult]
    harmonic_split: Mapping[str, Mapping[str, HarmonicSplit]] = field(default_factory=dict)
    sea: Sea | None = None
    directional: Directional | None = None
    bursts: tuple[Burst, ...] = ()
    burst_scatter: Mapping[str, float] = field(default_factory=dict)
    theory: Theory | None
    warnings: tuple[Notice, ...]
    provenance: Mapping[str, Any]
    tank: Tank = field(repr=False, metadata=NOT_IN_JSON)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)}" for name in HEADLINE)
        return f"Result(kind={self.kind!r}, {values}, warnings={[warning.code for warning in self.warnings]})"

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, as dicts, lists and numbers."""
        budgets = {name: value.budget for name in MEASURED if (value := getattr(self, name))}
        return {"format": FORMAT} | plain(self) | {"uncertainty": plain(budgets)}

    def to_json(self) -> str:
        """The JSON document that `wavetank analyse --json` prints."""
        return as_json(self.to_dict())


MEASURED = tuple(f.name for f in fields(Result) if f.type == Measured | None)
