"""What the comparison of two surveys gives."""
# ruff: noqa: RUF009

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...plumbing import Notice
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON, format_json, to_jsonable
from ..results.quantities import quantities_of, quantity
from ..results.result import Result
from ..signal.uncertainty import Measured
from .options import ProfileOptions
from .surveys import Line
from .zones import Zones


@dataclass(frozen=True)
class LineChange:
    """The areas (m²) and the damage along one of several lines."""

    name: str
    eroded_area: Measured
    deposited_area: Measured
    damage: Measured | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProfileChange:
    """The change of a bed between two surveys, in SI units. `compare_profiles` returns it.

    A value that could not be measured is None, and `unmeasured` says why.

    Attributes
    ----------
    eroded_area, deposited_area, net_area : Measured or None
        The areas (m²) by which the mean profile fell and rose, and the second minus the first.
    damage, damage_van_der_meer : Measured or None
        S = Ae/Dn50², and what Van der Meer's (1988) formulas give for the run.
    datum_shift : Measured or None
        How much higher (m) the second survey reads. It has been taken out of every other value.
    shoreline_before, shoreline_after, shoreline_shift : Measured or None
        The x (m) of the shoreline, and its advance towards the sea.
    bar_x, bar_height, bar_depth : Measured or None
        The place (m) of the largest deposit under water, its thickness, and the depth of water over it.
    dean_a_before, dean_a_after : Measured or None
        A (m^(1/3)) in Dean's profile h = A y^(2/3).
    lines : tuple
        Each line's own `name`, `eroded_area`, `deposited_area` and `damage`, if there are several.
    extent, noise, spikes
        The range of x (m) that was compared, the standard deviation (m) of the noise in the change, and the number of
        points that were left out as spikes.
    unmeasured : mapping
        The reason why each missing value is missing, by its name.
    warnings : tuple of Notice
        What needs attention, with the cause and the remedy.
    provenance : mapping
        The software, the surveys and the settings that gave this result.

    Examples
    --------
    >>> x = np.linspace(0, 2, 201)
    >>> change = compare_profiles((x, x / 2), (x, x / 2))
    >>> change.eroded_area.value, change.damage, change.unmeasured["damage"]
    (0.0, None, 'The size of the rock is not known. Give Dn50 with --stone.')
    """

    eroded_area: Measured | None = quantity("Eroded area", "m²")
    deposited_area: Measured | None = quantity("Deposited area", "m²")
    net_area: Measured | None = quantity("Deposited minus eroded", "m²")
    damage: Measured | None = quantity("Damage S", "")
    damage_van_der_meer: Measured | None = quantity("S by Van der Meer", "")
    datum_shift: Measured | None = quantity("Shift of the datum", "m")
    shoreline_before: Measured | None = quantity("Shoreline before, x", "m")
    shoreline_after: Measured | None = quantity("Shoreline after, x", "m")
    shoreline_shift: Measured | None = quantity("Shoreline's advance", "m")
    bar_x: Measured | None = quantity("Bar, x", "m")
    bar_height: Measured | None = quantity("Bar's height", "m")
    bar_depth: Measured | None = quantity("Depth over the bar", "m")
    dean_a_before: Measured | None = quantity("Dean's A before", "m^(1/3)")
    dean_a_after: Measured | None = quantity("Dean's A after", "m^(1/3)")
    lines: tuple[LineChange, ...]
    extent: tuple[float, float] | None
    noise: float | None
    spikes: int
    unmeasured: Mapping[str, str]
    unwarned: tuple[str, ...] = field(metadata=NOT_IN_JSON)  # These are missing for a reason that needs no action.
    warnings: tuple[Notice, ...]
    provenance: Mapping[str, Any]
    before: Line = field(metadata=NOT_IN_JSON)
    after: Line = field(metadata=NOT_IN_JSON)
    zones: Zones | None = field(metadata=NOT_IN_JSON)
    options: ProfileOptions = field(metadata=NOT_IN_JSON)
    run: Result | None = field(metadata=NOT_IN_JSON)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)}" for name in ("eroded_area", "deposited_area", "damage"))
        return f"ProfileChange({values}, warnings={[warning.code for warning in self.warnings]})"

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON document as dicts, lists and numbers."""
        budgets = {name: value.budget for name in PROFILE_QUANTITIES if (value := getattr(self, name))}
        return {"format": JSON_FORMAT} | to_jsonable(self) | {"uncertainty": to_jsonable(budgets)}

    def to_json(self) -> str:
        """Return the JSON document that `wavetank profile --json` prints."""
        return format_json(self.to_dict())


PROFILE_QUANTITIES = quantities_of(ProfileChange)
BEACH_VALUES = tuple(name for name in PROFILE_QUANTITIES if name.startswith(("shoreline", "bar", "dean")))
