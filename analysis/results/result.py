"""The one form that every analysis takes, for scripts, tables, JSON and reports."""

import copyreg
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

from ...plumbing import Notice
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON, format_json, to_jsonable
from ...tank import Tank
from ..prediction import Theory
from ..probes.statistics import ProbeResult
from ..signal.uncertainty import Measured
from .burst import Burst
from .channels import ChannelResult, PowerResult
from .coastal import OvertoppingResult, VegetationResult
from .directional import DirectionalResult
from .findings import HEADLINE
from .focus import FocusResult
from .quantities import quantities_of, quantity
from .reference import REFERENCE, ReferenceResult
from .sea import Sea
from .subsurface import ProfilerResult, TurbulenceResult, WindowResult
from .walls import RunupComparison, WallResult


@dataclass(frozen=True)
class HarmonicSplit:
    """The amplitudes (m) of one harmonic. A bound wave travels with the fundamental, and a free one by itself."""

    bound_incident: Measured
    bound_reflected: Measured
    free_incident: Measured
    free_reflected: Measured


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What a run measured, in SI units. `analyse` returns it.

    A value that could not be measured is None, and `unmeasured` says why. The manual's page on results describes the
    attributes that are not listed here.

    Attributes
    ----------
    kind : str or None
        The kind of run, such as "regular", "irregular" or "burst". It is None if no waves were found.
    period : Measured or None
        The period of the wavemaker. In a sea it is Tp, and in a burst it is the peak period of the burst's spectrum.
    celerity, wavelength : Measured or None
        The values by phases. Regular waves that have none, and solitary waves, take those by crests.
    incident_height : Measured or None
        In regular waves, twice the amplitude of the first harmonic, which for a steep wave is less than the height from
        crest to trough. In a sea, Hm0 in the analysed band, which includes the long waves. In a burst, the height of
        its highest incident wave at the first upstream probe.
    kr, kt : Measured or None
        The reflection coefficient and the transmission coefficient.
    kr_plain, kt_plain : Measured or None
        The plain ratios of the wave heights, not corrected for the beach's echo. `kr_plain` needs a separated
        reflection, and `kt_plain` needs probes on both sides.
    reflected_height, transmitted_height : Measured or None
        The heights of the reflected and the transmitted wave.
    loss : Measured or None
        The share of the energy flux that is lost. It is 1 - Kr² - Kt² cg2/cg1, where cg1 and cg2 are the group
        velocities in front of and behind the structure.
    beach_reflection : Measured or None
        The reflection coefficient of the beach.
    incident_height_at_toe : Measured or None
        The incident height at the toe of the structure, where the bed slopes up to it.
    iribarren : Measured or None
        The surf similarity parameter of the foreshore, or of a mound.
    relative_freeboard : Measured or None
        The height of the structure's crest above still water, divided by the incident height.
    celerity_by_crests, wavelength_by_crests : Measured or None
        The values from following each crest from probe to probe.
    celerity_by_phases, wavelength_by_phases : Measured or None
        The values from fitting the wavenumber to the probes' phases.
    celerity_over, wavelength_over : Measured or None
        For regular waves, the values on top of a step, a block or a bar.
    direction, spread : Measured or None
        The mean direction of travel and the spread about it, if the probes have different y.
    unmeasured : mapping
        The reason why each missing value is missing, by its name.
    probes : mapping
        Each probe's own statistics, by its name.
    sea, bursts, channels
        A sea's spectra, each burst's own values, and the responses of a model.
    focus
        The `crest`, `time` and `x` that a focused wave reached.
    reference
        The undisturbed wave, if a reference run was given.
    wall, runup
        The loads on a wall beside Goda's, and the run-up at each wire beside EurOtop's.
    full_scale : Result or None
        If a `scale` was given, the same values for the prototype, by Froude's law and in SI units.
    theory
        The theoretical values, and how far the measured ones are from them.
    warnings : tuple of Notice
        What needs attention, with the cause and the remedy.
    provenance : mapping
        The software, the record, the calibration, the tank and the settings that gave this result.

    Examples
    --------
    >>> result = analyse("run.csv", "tank.toml")  # Regular waves of 1.2 s in an empty flume.
    >>> round(result.period.value, 3), round(result.kt.value, 2)
    (1.2, 1.0)
    >>> result.direction is None and "direction" in result.unmeasured
    True
    """

    kind: str | None
    period: Measured | None = quantity("Period", "s")
    celerity: Measured | None = quantity("Celerity", "m/s")
    wavelength: Measured | None = quantity("Wavelength", "m")
    incident_height: Measured | None = quantity("Incident height", "m")
    kr: Measured | None = quantity("Kr", "")
    kt: Measured | None = quantity("Kt", "")
    kr_plain: Measured | None = quantity("Kr, plain ratio", "", of_each_run=True)
    kt_plain: Measured | None = quantity("Kt, plain ratio", "", of_each_run=True)
    incident_height_at_toe: Measured | None = quantity("Incident height at the toe", "m", shown=True, of_each_run=True)
    iribarren: Measured | None = quantity("Iribarren number", "", shown=True, of_each_run=True)
    relative_freeboard: Measured | None = quantity("Freeboard / height", "", shown=True, of_each_run=True)
    reflected_height: Measured | None = quantity("Reflected height", "m")
    transmitted_height: Measured | None = quantity("Transmitted height", "m")
    loss: Measured | None = quantity("Energy loss", "", shown=True)
    beach_reflection: Measured | None = quantity("Beach reflection", "", shown=True)
    celerity_by_crests: Measured | None = quantity("Celerity, by crests", "m/s")
    celerity_by_phases: Measured | None = quantity("Celerity, by phases", "m/s")
    wavelength_by_crests: Measured | None = quantity("Wavelength, by crests", "m")
    wavelength_by_phases: Measured | None = quantity("Wavelength, by phases", "m")
    celerity_over: Measured | None = quantity("Celerity over the obstacle", "m/s")
    wavelength_over: Measured | None = quantity("Wavelength over the obstacle", "m", shown=True)
    direction: Measured | None = quantity("Direction of travel", "deg", shown=True)
    spread: Measured | None = quantity("Spread", "deg", shown=True)
    unmeasured: Mapping[str, str]
    unmeasured_codes: Mapping[str, str] = field(default_factory=dict, metadata=NOT_IN_JSON)
    probes: Mapping[str, ProbeResult]
    harmonic_split: Mapping[str, Mapping[str, HarmonicSplit]] = field(default_factory=dict)
    sea: Sea | None = None
    directional: DirectionalResult | None = None
    bursts: tuple[Burst, ...] = ()
    burst_scatter: Mapping[str, float] = field(default_factory=dict)
    focus: FocusResult | None = None
    channels: Mapping[str, ChannelResult] = field(default_factory=dict)
    reference: ReferenceResult | None = None
    power: PowerResult | None = None
    profiler: ProfilerResult | None = None
    turbulence: TurbulenceResult | None = None
    overtopping: OvertoppingResult | None = None
    vegetation: VegetationResult | None = None
    wall: WallResult | None = None
    runup: Mapping[str, RunupComparison] = field(default_factory=dict)
    windows: tuple[WindowResult, ...] = ()
    full_scale: "Result | None" = None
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
        """Return a table as a data frame of pandas.

        Parameters
        ----------
        table : {"values", "probes", "waves", "rao_curves"}
            The measured values, each probe's statistics, every single wave of every probe, or each channel's response
            at each frequency of a sea or a burst.

        Returns
        -------
        pandas.DataFrame
            The values have a column for their unit. The other tables have their units in `attrs["units"]`.
        """
        from .tables import result_frame

        return result_frame(self, table)

    def to_xarray(self) -> Any:
        """Return the values, the probes' statistics, and a sea's spectra, waves and RAOs as a dataset of xarray.

        Each variable has its unit in the attribute `units`.
        """
        from .tables import result_dataset

        return result_dataset(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON document as dicts, lists and numbers."""
        budgets = {name: value.budget for name in MEASURED if (value := getattr(self, name))}
        return {"format": JSON_FORMAT} | to_jsonable(self) | {"uncertainty": to_jsonable(budgets)}

    def to_json(self) -> str:
        """Return the JSON document that `wavetank analyse --json` prints."""
        return format_json(self.to_dict())


def _read_only(mapping: dict[str, Any]) -> MappingProxyType[Any, Any]:
    return MappingProxyType(mapping)


# Python cannot pickle or copy a read-only mapping by itself, and a Result must be able to go to another process.
copyreg.pickle(MappingProxyType, lambda mapping: (_read_only, (dict(mapping),)))

MEASURED = quantities_of(Result)
# These are the parts of a Result that several channels or probes, or a second run, give together.
PARTS = {
    "focus": FocusResult,
    REFERENCE: ReferenceResult,
    "power": PowerResult,
    "profiler": ProfilerResult,
    "turbulence": TurbulenceResult,
    "overtopping": OvertoppingResult,
    "vegetation": VegetationResult,
    "wall": WallResult,
}
