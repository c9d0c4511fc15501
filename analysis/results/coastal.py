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
    """The water that came over a structure into the catch tank. A value that was not measured is None.

    Attributes
    ----------
    volume, largest : Measured
        The whole volume, and that of the largest single wave, in m³.
    discharge, relative_discharge : Measured
        The mean discharge q for a metre of crest (m³/s/m), and q/√(g Hm0³).
    share_of_waves : Measured
        The share of the waves that came over.
    power : Measured
        The potential power (W/m) of the water at a barrier's crest.
    events : int
        The number of waves that came over.
    times, volumes : tuple of float
        The time (s) and the volume (m³) of each.
    smallest : float
        The smallest volume (m³) that could have been seen.
    duration : float
        The time (s) for which the waves acted.
    volume_limit, discharge_limit : float
        Upper limits, if no overtopping could be seen.
    weibull_shape, expected_largest : float
        The shape of the volumes' distribution, and the largest volume (m³) that it leads one to expect.
    differences : mapping of str to Difference
        The discharge against theory.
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
    plot_data: PlotData | None = field(default=None, repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False)
class CanopyFit:
    """The `heights` (m) at each `distance` into the canopy, for a figure.

    The curves `fitted` and `trend` are at the distances `along`. The first has the ripple of a reflection, if any.
    """

    distance: Floats = field(repr=False)
    heights: Floats = field(repr=False)
    along: Floats = field(repr=False)
    fitted: Floats = field(repr=False)
    trend: Floats = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class VegetationResult:
    """The decay H = H0/(1 + K H0 x) of the waves in a canopy. A value that was not measured is None.

    Attributes
    ----------
    height : Measured
        H0, the height (m) at the front of the canopy. For a sea, it is Hrms.
    decay, coefficient : Measured
        K H0 (1/m), and K (1/m²).
    drag : Measured
        The drag coefficient of the stems that would give this decay.
    ripple : Measured
        The amplitude of the ripple that a reflection makes in the heights, as a share of H0.
    differences : mapping of str to Difference
        The coefficient against theory.
    """

    height: Measured | None = quantity("Height at the front")
    decay: Measured | None = quantity("Decay K H0")
    coefficient: Measured | None = quantity("Decay coefficient K")
    drag: Measured | None = quantity("Drag coefficient")
    ripple: Measured | None = quantity("Ripple / height")
    differences: Mapping[str, Difference] = field(default_factory=dict)
    canopy_fit: CanopyFit | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
