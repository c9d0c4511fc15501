"""The rotor file, which has the rotor, the flow that it stands in, and the ranges of a screening."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from ...plumbing import Flags, Indices, InputError, Notice, WithNotices, format_count
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...plumbing.toml_input import describe_unknown_key, locate_key, parse_toml
from ...plumbing.version import check_format
from ...tank.setup.toml_table import (
    Count,
    NotNegative,
    Number,
    Switch,
    Texts,
    TomlTable,
    describe_option,
    validate_options,
)
from ...theory.rotor.elements import Rotor
from ...theory.waves.linear import SEA_DENSITY
from .aerodyn import BladeStations
from .blade_files import ChosenPolar, polar_files, read_blade, read_polar

ROTOR_FILE_FORMAT = 1
_TABLE_NAMES = ("rotor", "flow", "screening")
# These two keys give the rotor's speed in different ways.
_SPEED_KEYS = {"tsr", "rpm"}
# A station within this fraction of the radius from the hub or the tip lies on it.
_STATION_TOLERANCE = 1e-4
# The load falls to zero from the last station to the tip. Over a gap of more than this fraction of the radius, that
# would cost over 5 %. So stations are added there, about the second fraction apart.
_MAX_TIP_GAP = 0.075
_ADDED_STATION_SPACING = 0.025

_Length = Annotated[Number, Field(ge=1e-3, le=1e4)]
_Period = Annotated[Number, Field(ge=0.05, le=100)]
_Speed = Annotated[Number, Field(ge=0, le=50)]
_Seed = Annotated[int, Field(strict=True, ge=0)]
_Table = TypeVar("_Table", bound=TomlTable)


class RotorTable(TomlTable):
    """The table `[rotor]`. `hub` is the hub's radius (m). Paths begin at the folder of the rotor file."""

    name: str = ""
    blades: Annotated[Count, Field(le=24)]
    hub: NotNegative
    radius: _Length
    pitch: Annotated[Number, Field(ge=-180, le=180)] = Field(
        default=0.0, description="the blades' pitch, which is added to their twist (degrees)"
    )
    blade: str
    polars: Annotated[Texts, Field(min_length=1)]
    angles: Literal["degrees", "radians"] | None = None
    reynolds: Annotated[Number, Field(ge=1000)] | None = None


class FlowTable(TomlTable):
    """The table `[flow]`, whose keys are also options. The current and the waves are those before any step."""

    depth: _Length | None = Field(default=None, description="the water depth at the rotor (m)")
    hub_height: _Length | None = Field(default=None, description="the height of the hub above the bed (m)")
    current: _Speed | None = Field(
        default=None, description="the current at the surface, in the direction of the waves (m/s)"
    )
    shear: Annotated[Number, Field(ge=0, le=1)] = Field(
        default=1 / 7, description="the exponent of the current's profile"
    )
    density: Annotated[Number, Field(ge=500, le=2000)] = Field(
        default=SEA_DENSITY, description="the density of the water (kg/m³)"
    )
    tsr: Annotated[Number, Field(ge=0, le=100)] | None = Field(
        default=None, description="the tip-speed ratio, for the current at the hub (default: that of the best Cp)"
    )
    rpm: Annotated[Number, Field(ge=0, le=1e5)] | None = Field(
        default=None, description="the rotor's speed, in place of a tip-speed ratio (revolutions a minute)"
    )
    waves: Literal["linear", "stokes", "irregular"] = Field(default="linear", description="the kind of waves")
    period: _Period | None = Field(default=None, description="the wave period at a fixed point, or Tp (s)")
    height: NotNegative | None = Field(default=None, description="the wave height before any step, or Hm0 (m)")
    gamma: Annotated[Number, Field(ge=1, le=20)] = Field(default=3.3, description="the peak enhancement of a sea")
    seed: _Seed = Field(default=0, description="the seed of a sea's random phases")
    doppler: Switch = Field(default=True, description="whether the current carries the waves")
    depth_before: _Length | None = Field(default=None, description="the water depth before a step (m)")
    continuity: Switch = Field(default=False, description="whether the current speeds up over the step")
    kt: Annotated[Number, Field(gt=0, le=3)] | None = Field(default=None, description="a Kt of your own for the step")
    kt_model: str = Field(default="exact", description="the theory for the step's Kt")
    scale: Annotated[Number, Field(ge=1, le=10_000)] | None = Field(
        default=None, description="the model's scale, 50 for 1:50 (default: the site's depth over the tank's)"
    )

    @model_validator(mode="after")
    def _check_consistent(self) -> Self:
        if self.tsr is not None and self.rpm is not None:
            raise ValueError("The rotor's speed is given both as tsr and as rpm. Give one of them")
        if self.height and not self.period:
            raise ValueError("The waves have a height and no period. Give --period")
        if self.period and self.height is None:
            raise ValueError("The waves have a period and no height. Give --height")
        if self.continuity and not self.depth_before:
            raise ValueError("--continuity is for a step. Give --depth-before")
        return self


class ScreeningTable(TomlTable):
    """The table `[screening]`, which has the lowest and the highest value of each input."""

    period: tuple[_Period, _Period] | None = None
    height: tuple[NotNegative, NotNegative] | None = None
    depth: tuple[_Length, _Length] | None = None
    current: tuple[_Speed, _Speed] | None = None
    trajectories: Annotated[int, Field(strict=True, ge=2, le=10_000)] = 50
    levels: Annotated[int, Field(strict=True, ge=2, le=100, multiple_of=2)] = 4
    seed: _Seed = 0


@dataclass(frozen=True)
class PolarSource:
    """The file of a polar, and the Reynolds number of the table that was taken from it."""

    file: str
    reynolds: float | None


@dataclass(frozen=True)
class RotorFile:
    """All that the rotor file, the files that it names, and the options say."""

    table: RotorTable
    rotor: Rotor
    polars: tuple[PolarSource, ...]
    flow: FlowTable
    screening: ScreeningTable


def _select_stations(blade: BladeStations, which: Flags | Indices) -> BladeStations:
    polar = None if blade.polar is None else blade.polar[which]
    return BladeStations(blade.r[which], blade.chord[which], blade.twist[which], polar)


def _inner_stations(blade: BladeStations, table: RotorTable, source: Path) -> BladeStations:
    """Return the stations between the hub and the tip, which carry the load. The blade is sorted by radius."""
    tolerance = _STATION_TOLERANCE * table.radius
    inner = _select_stations(blade, (blade.r > table.hub + tolerance) & (blade.r < table.radius - tolerance))
    if inner.r.size < 3 or not np.diff(blade.r).all() or blade.r.max() > table.radius + tolerance:
        raise InputError(
            f"{source}: its {blade.r.size} stations reach {blade.r.max(initial=0):g} m, and the tip "
            f"{table.radius:g} m. Give three or more radii in metres, each once, apart from the hub and the tip."
        )
    if inner.chord.min() <= 0 or inner.chord.max() > table.radius:
        raise InputError(
            f"{source}: its chords run from {inner.chord.min():g} to {inner.chord.max():g} m. "
            "Check them and their unit."
        )
    return inner


def _check_polar_numbers(blade: BladeStations, file_count: int, source: Path, rotor_path: Path) -> None:
    if blade.polar is None:
        if file_count > 1:
            raise InputError(
                f"{source}: it does not say which polar each station has. Add a column polar, which counts from 1."
            )
        return
    unlisted = np.setdiff1d(blade.polar, np.arange(1, file_count + 1))
    if unlisted.size:
        raise InputError(
            f"{source}: a station has polar {unlisted[-1]:g}, but {rotor_path} lists "
            f"{format_count(file_count, 'file')}. List all of them in polars, in order. They count from 1."
        )


def _check_span(blade: BladeStations, table: RotorTable, source: Path, rotor_path: Path) -> list[Notice]:
    """Refuse radii that stop far from the tip or are measured from the root. Warn of stations inside the hub."""
    tolerance = _STATION_TOLERANCE * table.radius
    first = blade.r.min()
    last = blade.r.max()
    spans = (
        f"{source}: its stations run from {first:g} to {last:g} m, "
        f"but the blade from {table.hub:g} to {table.radius:g} m."
    )
    starts_in_the_hub = first < table.hub - tolerance
    is_from_the_root = starts_in_the_hub and abs(last + table.hub - table.radius) <= tolerance
    if last < 0.9 * table.radius or is_from_the_root:
        raise InputError(
            f"{spans} Give radii from the rotor's axis, up to the tip, and check `radius` in {rotor_path}."
        )
    if starts_in_the_hub:
        return [Notice("stations_differ", f"{spans} Those inside the hub are not used. Check the radii.")]
    return []


def _fill_tip_gap(inner: BladeStations, blade: BladeStations, radius: float) -> BladeStations:
    """Add stations between the last `inner` one and the tip, if that gap is wide. They follow the whole `blade`."""
    gap = 1 - inner.r[-1] / radius
    if gap <= _MAX_TIP_GAP:
        return inner
    added_r = np.linspace(inner.r[-1], radius, round(gap / _ADDED_STATION_SPACING) + 1)[1:-1]
    return BladeStations(
        r=np.append(inner.r, added_r),
        chord=np.append(inner.chord, np.interp(added_r, blade.r, blade.chord)),
        twist=np.append(inner.twist, np.interp(added_r, blade.r, blade.twist)),
        polar=None if inner.polar is None else np.pad(inner.polar, (0, added_r.size), mode="edge"),
    )


def _polar_choice_notices(polars: Sequence[ChosenPolar], reynolds: float | None) -> list[Notice]:
    """Warn if a table was taken only because it is the first in its file."""
    first = next((polar for polar in polars if polar.is_first_of_several), None)
    if not first:
        return []
    if reynolds or not first.reynolds:
        message = (
            "The polars have several tables that their Reynolds numbers do not tell apart. The first is used. "
            "To choose another, give it in a file of its own."
        )
    else:
        message = (
            f"The polars have several tables. The first is used, for a Reynolds number of {first.reynolds:,.0f}. "
            "To choose another, give reynolds in [rotor]."
        )
    return [Notice("first_polar", message)]


def _build_rotor(table: RotorTable, path: Path) -> WithNotices[tuple[Rotor, tuple[PolarSource, ...]]]:
    """Read the blade and the polars that the rotor file at `path` names, and check them against each other."""
    if table.hub >= table.radius:
        raise InputError(f"{path}: hub is {table.hub:g} m. It is the hub's radius, so give less than the radius.")
    source = path.parent / table.blade
    blade, notices = read_blade(source, table.hub, table.radius, table.angles)
    blade = _select_stations(blade, np.argsort(blade.r))
    files = [file for name in table.polars for file in polar_files(path.parent / name)]
    polars = [read_polar(file, table.reynolds, table.angles) for file in files]

    inner = _inner_stations(blade, table, source)
    _check_polar_numbers(inner, len(files), source, path)
    notices += _check_span(blade, table, source, path)
    stations = _fill_tip_gap(inner, blade, table.radius)
    if stations.r.size > inner.r.size:
        message = (
            f"{source}: it has few stations near the tip, so {stations.r.size - inner.r.size} are added by linear "
            "interpolation. Give the blade's true shape there if you can."
        )
        notices.append(Notice("few_stations", message))
    notices += _polar_choice_notices(polars, table.reynolds)

    polar_numbers = np.ones(stations.r.size) if stations.polar is None else stations.polar
    rotor = Rotor(
        blades=table.blades,
        hub=table.hub,
        radius=table.radius,
        r=stations.r,
        chord=stations.chord,
        twist=stations.twist + np.radians(table.pitch),
        polar=polar_numbers.astype(np.intp) - 1,
        polars=tuple(chosen.polar for chosen in polars),
    )
    sources = tuple(PolarSource(str(file.path), chosen.reynolds) for file, chosen in zip(files, polars, strict=True))
    return (rotor, sources), notices


def _parse_rotor_file(text: str, path: Path) -> dict[str, Any]:
    """Return the tables of a rotor file by name."""
    document = parse_toml(text, str(path))
    check_format(document.pop("format", ROTOR_FILE_FORMAT), ROTOR_FILE_FORMAT, path)
    if not isinstance(document.get("rotor"), dict):
        raise InputError(f"{path}: it has no [rotor] table. `wavetank init --example rotor` writes a rotor file.")
    for name, table in document.items():
        if name not in _TABLE_NAMES or not isinstance(table, dict):
            raise InputError(f"{path}: {describe_unknown_key(name, [f'[{known}]' for known in _TABLE_NAMES])}")
    return document


def read_rotor(path: Path, options: Mapping[str, Any]) -> WithNotices[RotorFile]:
    """Read a rotor file. The `options` take the place of keys of `[flow]`, and of the rotor's `pitch`."""
    text = decode_text(read_bytes(path, "`wavetank init --example rotor` writes one."), path)
    document = _parse_rotor_file(text, path)
    flow_options = {key: value for key, value in options.items() if value is not None}
    rotor_options = {"pitch": flow_options.pop("pitch")} if "pitch" in flow_options else {}
    if flow_options.keys() & _SPEED_KEYS:
        # An option for the speed also takes the place of the key that gives the speed in the other way.
        document["flow"] = {key: value for key, value in document.get("flow", {}).items() if key not in _SPEED_KEYS}

    def validate(model: type[_Table], name: str, overrides: dict[str, Any]) -> _Table:
        def locate(key: str) -> str:
            if key in overrides:
                return describe_option(key)
            return ", ".join([str(path), *locate_key(text, key), f"[{name}] {key}"])

        return validate_options(model, document.get(name, {}) | overrides, locate)

    table = validate(RotorTable, "rotor", rotor_options)
    (rotor, polars), notices = _build_rotor(table, path)
    flow = validate(FlowTable, "flow", flow_options)
    screening = validate(ScreeningTable, "screening", {})
    return RotorFile(table, rotor, polars, flow, screening), notices
