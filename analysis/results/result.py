"""The one form that every analysis takes, for scripts, tables, JSON and reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ...plumbing import Notice
from ...plumbing.documents import FORMAT, NOT_IN_JSON, plain, plain_as_json
from ...tank import Tank
from ..methods.uncertainty import Measured
from ..prediction import Theory
from ..probes.statistics import ProbeResult
from .below import Profiler, Stretch, Turbulence
from .burst import Burst
from .channels import ChannelResult, Power
from .coastal import Overtopping, Vegetation
from .directional import Directional
from .draft import HEADLINE
from .harmonics import HarmonicSplit
from .sea import Sea

DOES_NOT_APPLY = "This value does not apply to this kind of run, or to these probes."


def _value(label: str, *, shown: bool = False, column: str | None = None) -> Any:
    """`shown` puts it below the headline values. With the unit of a `column`, it goes into a campaign's table."""
    return field(default=None, metadata={"label": label, "shown": shown, "column": column})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What a run measured, in SI units. A value that could not be measured is None, and `unmeasured` says why."""

    kind: str | None
    period: Measured | None = _value("Period")
    celerity: Measured | None = _value("Celerity")
    wavelength: Measured | None = _value("Wavelength")
    incident_height: Measured | None = _value("Incident height")
    kr: Measured | None = _value("Kr")
    kt: Measured | None = _value("Kt")
    kr_plain: Measured | None = _value("Kr, plain ratio", column="")
    kt_plain: Measured | None = _value("Kt, plain ratio", column="")
    incident_height_at_toe: Measured | None = _value("Incident height at the toe", shown=True, column="m")
    iribarren: Measured | None = _value("Iribarren number", shown=True, column="")
    relative_freeboard: Measured | None = _value("Freeboard / height", shown=True, column="")
    reflected_height: Measured | None = _value("Reflected height")
    transmitted_height: Measured | None = _value("Transmitted height")
    loss: Measured | None = _value("Energy loss", shown=True)
    beach_reflection: Measured | None = _value("Beach reflection", shown=True)
    celerity_by_crests: Measured | None = _value("Celerity, by crests")
    celerity_by_phases: Measured | None = _value("Celerity, by phases")
    wavelength_by_crests: Measured | None = _value("Wavelength, by crests")
    wavelength_by_phases: Measured | None = _value("Wavelength, by phases")
    celerity_over: Measured | None = _value("Celerity over the obstacle")
    wavelength_over: Measured | None = _value("Wavelength over the obstacle", shown=True)
    direction: Measured | None = _value("Direction of travel", shown=True)
    spread: Measured | None = _value("Spread", shown=True)
    unmeasured: Mapping[str, str]
    probes: Mapping[str, ProbeResult]
    harmonic_split: Mapping[str, Mapping[str, HarmonicSplit]] = field(default_factory=dict)
    sea: Sea | None = None
    directional: Directional | None = None
    bursts: tuple[Burst, ...] = ()
    burst_scatter: Mapping[str, float] = field(default_factory=dict)
    channels: Mapping[str, ChannelResult] = field(default_factory=dict)
    power: Power | None = None
    profiler: Profiler | None = None
    turbulence: Turbulence | None = None
    overtopping: Overtopping | None = None
    vegetation: Vegetation | None = None
    windows: tuple[Stretch, ...] = ()
    theory: Theory | None
    warnings: tuple[Notice, ...]
    provenance: Mapping[str, Any]
    tank: Tank = field(repr=False, metadata=NOT_IN_JSON)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)}" for name in HEADLINE)
        return f"Result(kind={self.kind!r}, {values}, warnings={[warning.code for warning in self.warnings]})"

    def _repr_html_(self) -> str:
        from ..report.tables.summary import result_html

        return result_html(self)

    def to_pandas(self, table: str = "values") -> Any:
        """A data frame of the measured `values`, of the `probes`, or of all their `waves`.

        The values have a column for their unit. The other tables have their units in `attrs["units"]`.
        """
        from .frames import result_frame

        return result_frame(self, table)

    def to_xarray(self) -> Any:
        """A dataset of the values and the probes' numbers, and of a sea's spectra and separated waves, with `units`."""
        from .frames import result_dataset

        return result_dataset(self)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, as dicts, lists and numbers."""
        budgets = {name: value.budget for name in MEASURED if (value := getattr(self, name))}
        return {"format": FORMAT} | plain(self) | {"uncertainty": plain(budgets)}

    def to_json(self) -> str:
        """The JSON document that `wavetank analyse --json` prints."""
        return plain_as_json(self.to_dict())


MEASURED = {f.name: f.metadata for f in fields(Result) if "label" in f.metadata}
