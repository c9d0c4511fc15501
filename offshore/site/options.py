"""The options of `wavetank site`, which are also the keywords of `analyse_site`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...tank.setup.toml_table import NotNegative, Number, Positive, Switch, TomlTable, option_names

_Latitude = Annotated[Number, Field(ge=-90, le=90)]
_Longitude = Annotated[Number, Field(ge=-360, le=360)]
_Position = tuple[_Latitude, _Longitude]
_Bearing = Annotated[Number, Field(ge=0, le=360)]
_Depth = Annotated[Number, Field(ge=0.01, le=12_000)]
# These options choose among the records, so they have no meaning together with `all_seas`.
_SELECTING_OPTIONS = {"longer_than", "sector", "half_width", "fetch"}


class SiteOptions(TomlTable):
    """A position is a latitude and a longitude in degrees. A direction is where the waves come from."""

    at: _Position | None = Field(
        default=None, description="the site's latitude and longitude on the seabed grid (degrees)"
    )
    depth: _Depth | None = Field(default=None, description="the site's water depth (m; default: from the grid)")
    towards: _Bearing | None = Field(
        default=None, description="the bearing of the cut (degrees; default: where the swell comes from)"
    )
    buoy_at: _Position | None = Field(
        default=None, description="the buoy's latitude and longitude (degrees); south and west are negative"
    )
    buoy_depth: _Depth | None = Field(
        default=None, description="the buoy's water depth (m; default: from the grid, or else deep water)"
    )
    near_at: _Position | None = Field(default=None, description="the near buoy's latitude and longitude (degrees)")
    near_depth: _Depth | None = Field(
        default=None, description="the near buoy's water depth (m; default: from the grid)"
    )
    anemometer: Annotated[Number, Field(ge=0.5, le=200)] | None = Field(
        default=None, description="the height of the buoy's anemometer above the sea (m; default: 5)"
    )
    fetch: Positive | None = Field(default=None, description="the buoy's distance from the coast (m)")
    longer_than: NotNegative = Field(default=10.0, description="the peak period that a swell must exceed (s)")
    sector: _Bearing | None = Field(
        default=None, description="where the swell comes from (degrees; default: --towards, or the commonest)"
    )
    half_width: Annotated[Number, Field(gt=0, le=180)] = Field(
        default=11.25, description="half the width of that sector (degrees); 180 takes all directions"
    )
    steep: Switch = Field(default=False, description="keep seas that are too steep for second-order theory")
    all_seas: Switch = Field(default=False, description="choose every record, wind seas too")
    coverage: Annotated[Number, Field(gt=0, le=1)] = Field(
        default=0.8, description="the share of the chosen records that the cases stand for"
    )
    scale: Annotated[Number, Field(ge=1, le=10_000)] | None = Field(
        default=None, description="the model's scale, 50 for 1:50 (default: the site's depth over the tank's)"
    )
    waves: Literal["irregular", "regular"] = Field(
        default="irregular", description="the kind of waves that stands for each sea"
    )

    @model_validator(mode="after")
    def _check_all_are_used(self) -> Self:
        unused = self.model_fields_set & _SELECTING_OPTIONS
        if self.all_seas and unused:
            raise ValueError(f"--all-seas takes every record, so it does not use {option_names([min(unused)])}")
        return self
