"""The loads on a wall and the run-up on a slope, beside the formulas that they are designed with."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..prediction import Difference
from ..signal.uncertainty import Measured
from .quantities import quantity


@dataclass(frozen=True, kw_only=True)
class GodaLoads:
    """What Goda's (1974) formula gives for the measured waves. None of it is a measurement.

    Attributes
    ----------
    height, period : float
        The design wave (m and s). It is `limited_by_breaking` if it is lower than 1.8 H1/3 for that reason.
    freeboard : float or None
        The height (m) of the crest above still water. If it is not known, the wall is taken to be above every wave.
    p1, p3, p4 : float
        The pressure (Pa) at still water, at the bed and at the crest.
    reach : float
        The height (m) above still water at which the pressure falls to zero.
    force, moment : float
        The force (N/m), and its moment (N m/m) about the bed.
    valid : bool
        Whether the formula is for these waves. It is not for impulsive ones.
    """

    height: float
    period: float
    limited_by_breaking: bool
    freeboard: float | None
    p1: float
    p3: float
    p4: float
    reach: float
    force: float
    moment: float
    valid: bool


@dataclass(frozen=True, eq=False)
class PressureProfile:
    """The dynamic `pressure` (Pa) at each of the `sensors`, at the `time` (s) of the largest force.

    The profile that was integrated is `integrated`, at the heights `along` (m above the bed).
    """

    time: float
    sensors: tuple[str, ...]
    above_bed: tuple[float, ...]
    pressure: tuple[float, ...]
    along: Floats = field(repr=False, metadata=NOT_IN_JSON)
    integrated: Floats = field(repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False, kw_only=True)
class WallResult:
    """The loads on a metre of wall. All their other statistics are those of `wall_force` and `wall_moment`.

    Attributes
    ----------
    force, moment : Measured
        The peaks (N/m and N m/m) that Goda's formula stands for. In a sea they are the mean of the highest 1/250, and
        in regular waves they are the typical peak.
    force_ratio, moment_ratio : Measured
        These peaks over Goda's.
    depth : float
        The still-water depth (m) at the wall.
    impulsive : bool or None
        Whether the waves break onto the wall, by their size or by the shape of the largest force.
    profile : PressureProfile
        The pressures at the moment of the largest force.
    goda : GodaLoads
        What the formula gives.
    differences : mapping of str to Difference
        The force and the moment against Goda's, if the formula is for these waves.
    """

    force: Measured | None = quantity("Characteristic force")
    moment: Measured | None = quantity("Characteristic moment")
    force_ratio: Measured | None = quantity("Force / Goda's")
    moment_ratio: Measured | None = quantity("Moment / Goda's")
    depth: float | None = None
    impulsive: bool | None = None
    profile: PressureProfile | None = None
    goda: GodaLoads | None = None
    differences: Mapping[str, Difference] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class RunupComparison:
    """The run-up at one wire beside that by EurOtop (2018). The measured Ru2% is the channel's `peak_2pc`.

    Attributes
    ----------
    slope, roughness : float
        The cotangent of the slope, and its roughness factor γf.
    iribarren : Measured or None
        The Iribarren number, from the incident Hm0 at the toe and Tm-1,0. An upright wire has none.
    relative : Measured or None
        The measured Ru2% over that Hm0.
    mean, design : float or None
        Ru2% (m) by the mean equation and by that for a design. They are None outside the equations' range.
    difference : Difference or None
        The measured Ru2% against that mean. If there is none, `reason` says why.
    """

    slope: float | None = None
    roughness: float | None = None
    iribarren: Measured | None = None
    relative: Measured | None = None
    mean: float | None = None
    design: float | None = None
    difference: Difference | None = None
    reason: str | None = None
