"""The options of `site`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...tank.setup.toml_table import NotNegative, Number, Positive, Switch, TomlTable, option_names

_Place = tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=-360, le=360)]]
_Bearing = Annotated[Number, Field(ge=0, le=360)]
_Depth = Annotated[Number, Field(ge=0.01, le=12_000)]


class SiteOptions(TomlTable):
    """A place is a latitude and a longitude. Directions are where waves come from. SI units and degrees."""

    at: _Place | None = None
    depth: _Depth | None = None
    towards: _Bearing | None = None
    buoy_at: _Place | None = None
    buoy_depth: _Depth | None = None
    near_at: _Place | None = None
    near_depth: _Depth | None = None
    anemometer: Annotated[Number, Field(ge=0.5, le=200)] | None = None
    fetch: Positive | None = None
    longer_than: NotNegative = 10.0
    sector: _Bearing | None = None
    half_width: Annotated[Number, Field(gt=0, le=180)] = 11.25
    steep: Switch = False
    all_seas: Switch = False
    coverage: Annotated[Number, Field(gt=0, le=1)] = 0.8
    scale: Annotated[Number, Field(ge=1, le=10_000)] | None = None
    waves: Literal["irregular", "regular"] = "irregular"

    @model_validator(mode="after")
    def _all_are_used(self) -> Self:
        if self.all_seas and (unused := self.model_fields_set & {"longer_than", "sector", "half_width", "fetch"}):
            raise ValueError(f"--all-seas takes every record, so it does not use {option_names([min(unused)])}")
        return self
