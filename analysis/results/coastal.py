"""What is measured at coastal structures."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..prediction import Difference
from ..signal.uncertainty import Measured
from .channels import PlotData
from .quantities import quantity


@dataclass(frozen=True, eq=False, kw_only=True)
class OvertoppingResult:
    """Volumes are those in the catch tank. If there was none, `volume_limit` and `discharge_limit` bound it.

    `events` counts the `volumes` (m³), which came at the `times`; the `smallest` one could have been seen. The waves
    acted for `duration` seconds. `weibull_shape` is that of the volumes, and `expected_largest` follows from it.
    """

    volume: Measured | None = quantity("Volume")
    discharge: Measured | None = quantity("Mean discharge")
    relative_discharge: Measured | None = quantity("Discharge / √(g Hm0³)")
    largest: Measured | None = quantity("Largest volume")
    share_of_waves: Measured | None = quantity("Share of the waves")
    power: Measured | None = quantity("Power over the crest")
    events: int | None = None
    smallest: float | None = None
    duration: float | None = None
    volume_limit: float | None = None
    discharge_limit: float | None = None
    weibull_shape: float | None = None
    expected_largest: float | None = None
    times: tuple[float, ...] = ()
    volumes: tuple[float, ...] = ()
    differences: Mapping[str, Difference] = field(default_factory=dict)
    _drawn: PlotData | None = field(default=None, repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False)
class CanopyFit:
    """The heights (m) at each distance into the canopy; and the fit along it, with its ripple and without."""

    distance: Floats = field(repr=False)
    heights: Floats = field(repr=False)
    along: Floats = field(repr=False)
    fitted: Floats = field(repr=False)
    trend: Floats = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class VegetationResult:
    """H = H0/(1 + K H0 x), where H0 is the `height`: for a sea, Hrms. `decay` is K H0, and `coefficient` is K."""

    height: Measured | None = quantity("Height at the front")
    decay: Measured | None = quantity("Decay K H0")
    coefficient: Measured | None = quantity("Decay coefficient K")
    drag: Measured | None = quantity("Drag coefficient")
    ripple: Measured | None = quantity("Ripple / height")
    differences: Mapping[str, Difference] = field(default_factory=dict)
    _fit: CanopyFit | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
