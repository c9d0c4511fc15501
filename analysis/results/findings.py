"""What a step of the analysis has found, by the paths that it will have in the Result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...plumbing import Notice
from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM, foreshore_span
from ..probes.statistics import ProbeResult
from ..signal.spectra import Spectrum
from ..signal.uncertainty import Measured, Outcome, Unmeasured
from .reference import REFERENCE
from .sea import Sea

HEADLINE = ("period", "celerity", "wavelength", "incident_height", "kr", "kt")
DOES_NOT_APPLY = "This value does not apply to this kind of run, or to these probes."
NOT_APPLICABLE = Unmeasured("", DOES_NOT_APPLY)


@dataclass(frozen=True, eq=False)
class Findings:
    """What one step has found. Findings are joined with `|`.

    Attributes
    ----------
    values
        Measured values, or the reasons why they are missing, by paths such as `kt` and `channels.p.hm0`.
    details
        The parts of a Result that are not measured values, such as its `kind`, also by their paths.
    depth
        The depth (m) in which the celerity and the wavelength were measured.
    periods
        If the waves have a spectrum, these periods (s) each stand for an equal share of the incident variance.
    """

    values: Mapping[str, Outcome] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[Notice] = ()
    probes: Mapping[str, ProbeResult] = field(default_factory=dict)
    depth: float | None = None
    periods: tuple[float, ...] = ()

    def __or__(self, later: "Findings") -> "Findings":
        """Return both together. Where they have the same path, the later one counts."""
        return Findings(
            {**self.values, **later.values},
            {**self.details, **later.details},
            [*self.warnings, *later.warnings],
            {**self.probes, **later.probes},
            self.depth if later.depth is None else later.depth,
            later.periods or self.periods,
        )

    def under(self, path: str) -> "Findings":
        """Return the same findings with this `path` before each of their own."""
        values = {f"{path}.{key}": value for key, value in self.values.items()}
        details = {f"{path}.{key}": detail for key, detail in self.details.items()}
        return replace(self, values=values, details=details)

    def measured(self, path: str) -> Measured | None:
        """Return the value at this path, if it was measured."""
        value = self.values.get(path)
        return value if isinstance(value, Measured) else None

    def with_reasons_as_warnings(self) -> "Findings":
        """Return the findings with a warning for each missing value that the user can do something about."""
        missing = [why for why in self.values.values() if isinstance(why, Unmeasured) and why.code]
        return Findings(warnings=[Notice(why.code, why.reason) for why in missing]) | self

    def incident_depth(self, tank: Tank) -> float:
        """Return the depth (m) in which the incident height was measured."""
        if depth := self.details.get("incident_depth"):
            return depth
        upstream_x = [probe.x for probe in self.probes.values() if probe.group == UPSTREAM and probe.hm0]
        if upstream_x and tank.probes:
            return float(tank.depth_at(min(upstream_x)))
        return self.depth or tank.depth

    def height_at_toe(self, tank: Tank) -> Outcome | None:
        """Return the incident height at the structure. On a level bed, that at the probes will do."""
        at_toe = self.values.get("incident_height_at_toe")
        return at_toe if at_toe or foreshore_span(tank) else self.values.get("incident_height")

    @property
    def spectrum_at_model(self) -> Spectrum | None:
        """The spectrum of the sea that the model meets: the undisturbed one, or else the incident one."""
        sea = self.details.get("sea")
        return self.details.get(f"{REFERENCE}.spectrum") or (sea.incident if sea else None)

    @property
    def has_reference(self) -> bool:
        """Whether a reference run gives the undisturbed wave."""
        return self.measured(f"{REFERENCE}.undisturbed_height") is not None

    @property
    def knows_incident_wave(self) -> bool:
        """Whether the incident wave is known apart from its reflection."""
        return self.has_reference or self.measured("kr") is not None

    @property
    def kind(self) -> str | None:
        """The kind of run, if any waves were found."""
        return self.details.get("kind")

    @property
    def kd(self) -> dict[str, Measured]:
        """Each probe's height over the incident height, where that was measured."""
        return {name: kd for name in self.probes if (kd := self.measured(f"probes.{name}.kd"))}


def withhold(paths: Iterable[str], why: Unmeasured) -> Findings:
    """Return findings in which all these values are missing, for one reason."""
    return Findings(dict.fromkeys(paths, why))


def _blank(part: Any, name: str) -> Any:
    """Return this part of a Sea with NaN in one of its arrays."""
    return replace(part, **{name: np.full(getattr(part, name).shape, np.nan)})


def sea_without(sea: Sea, missing: set[str]) -> Sea:
    """Return a sea without all that rests on the `missing` ones of the headline values."""
    if "incident_height" in missing:
        sea = replace(sea, incident=None, jonswap=None, pierson_moskowitz=None, target=None, long_waves=None)
        sea = replace(sea, series=_blank(sea.series, "incident"), running=_blank(sea.running, "hm0"))
    if missing & {"incident_height", "kr"}:
        sea = replace(sea, incident_waves=None)
    if "kr" in missing:
        sea = replace(sea, reflected=None, series=_blank(sea.series, "reflected"))
    for name in missing & {"kr", "kt"}:
        sea = replace(sea, curves=_blank(sea.curves, name), running=_blank(sea.running, name))
    if "celerity" in missing:
        sea = replace(sea, curves=_blank(sea.curves, "celerity"))
    nulls = dict.fromkeys(missing & {"incident_height", "kr", "kt"})
    return replace(sea, components=tuple(replace(component, **nulls) for component in sea.components))


def withhold_from_details(before: Findings, after: Findings) -> Findings:
    """Return a sea's spectra and each burst's own values without what the checks have withheld for the whole run."""
    missing = {name for name in HEADLINE if before.measured(name) and not after.measured(name)}
    reasons = {}
    details = {}
    if missing and "sea" in after.details:
        details["sea"] = sea_without(after.details["sea"], missing)
        for name in sorted(missing & {"incident_height", "kr"}):
            reasons["sea.incident_waves"] = after.values[name]
    if missing and "bursts" in after.details:
        details["bursts"] = tuple(replace(burst, **dict.fromkeys(missing)) for burst in after.details["bursts"])
        scatter = after.details["burst_scatter"]
        details["burst_scatter"] = {name: value for name, value in scatter.items() if name not in missing}
    return Findings(reasons, details)
