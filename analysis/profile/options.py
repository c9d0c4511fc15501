"""The options of `wavetank profile`, which are also the keywords of `compare_profiles`."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from ...plumbing import join_names
from ...tank.setup.toml_table import Count, Number, Positive, Texts, TomlTable
from ...tank.setup.units import METRES_PER, unit_symbol

# These options serve only the comparison with Van der Meer's formulas.
FORMULA_OPTIONS = ("permeability", "density", "waves", "slope")


class ProfileOptions(TomlTable):
    """Every length here is in metres, whatever the unit of the surveys is."""

    stone: Positive | None = Field(default=None, description="the armour's nominal diameter Dn50 (m)")
    water_level: Number | None = Field(
        default=None, description="the z of still water in the first survey (m), for the results of a beach"
    )
    between: tuple[Number, Number] | None = Field(default=None, description="use only this range of x (m)")
    unit: Annotated[Texts, Field(min_length=1, max_length=2)] | None = Field(
        default=None, description="the unit of columns that state none, such as mm; or that of x and that of z"
    )
    datum_shift: Number | None = Field(
        default=None, description="how much higher the second survey reads (m; default: from the bed that is unchanged)"
    )
    permeability: Annotated[Positive, Field(le=1)] | None = Field(
        default=None, description="Van der Meer's notional permeability P, from 0.1 on a closed core to 0.6 with none"
    )
    density: Annotated[Number, Field(ge=1100, le=12_000)] = Field(
        default=2650.0, description="the density of the rock (kg/m3)"
    )
    waves: Count | None = Field(
        default=None, description="the number of waves between the surveys (default: those in the run's window)"
    )
    slope: Positive | None = Field(default=None, description="cot of the slope, 2 for 1:2 (default: the mound's)")

    @field_validator("unit")
    @classmethod
    def _check_units(cls, units: Any) -> tuple[str | None, ...]:
        for unit in units:
            if unit_symbol(unit) not in METRES_PER:
                raise ValueError(f"{unit!r} is no unit of length. The units are {join_names(METRES_PER)}")
        return tuple(map(unit_symbol, units))

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.between and self.between[0] >= self.between[1]:
            raise ValueError("the range of --between does not rise. Give the lower x first")
        return self
