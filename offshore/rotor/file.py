"""The rotor file: the rotor, the flow that it stands in, and the ranges of a screening."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...plumbing import InputError, Notice, WithNotices, format_count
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
from .blade_files import Blade, polar_files, read_blade, read_polar

FORMAT = 1
# A station within this share of the radius from the hub or the tip is on it.
_ON = 1e-4
# The load falls to zero from the last station to the tip. Over a wider gap than the first share of the radius,
# that would cost over 5 %, so stations are added there, about the second share apart.
_COARSE_TIP, _ADDED_SPACING = 0.075, 0.025
_Length = Annotated[Number, Field(ge=1e-3, le=1e4)]
_Period = Annotated[Number, Field(ge=0.05, le=100)]
_Speed = Annotated[Number, Field(ge=0, le=50)]
_Seed = Annotated[int, Field(strict=True, ge=0)]


class RotorTable(TomlTable):
    """`[rotor]`. `hub` is the hub's radius, and `pitch` is in degrees. Paths begin at the file's folder."""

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
    """`[flow]`, whose keys are also options. The `current` is at the surface; it and the waves are before any step."""

    depth: _Length | None = Field(default=None, description="the water depth at the rotor (m)")
    hub_height: _Length | None = Field(default=None, description="the height of the hub above the bed (m)")
    current: _Speed | None = Field(
        default=None, description="the current at the surface, in the direction of the waves (m/s)"
    )
    shear: Annotated[Number, Field(ge=0, le=1)] = Field(
        default=1 / 7, description="the exponent of the current's profile"
    )
    density: Annotated[Number, Field(ge=500, le=2000)] = Field(
        default=1025.0, description="the density of the water (kg/m³)"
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
    def _is_whole(self) -> Self:
        if self.tsr is not None and self.rpm is not None:
            raise ValueError("The rotor's speed is given both as tsr and as rpm. Give one of them")
        if self.height and not self.period:
            raise ValueError("The waves have a height and no period. Give --period")
        if self.period and self.height is None:
            raise ValueError("The waves have a period and no height. Give --height")
        if self.continuity and not self.depth_before:
            raise ValueError("--continuity is for a step. Give --depth-before")
        return self


class Ranges(TomlTable):
    """`[screening]`: the lowest and the highest value of each input."""

    period: tuple[_Period, _Period] | None = None
    height: tuple[NotNegative, NotNegative] | None = None
    depth: tuple[_Length, _Length] | None = None
    current: tuple[_Speed, _Speed] | None = None
    trajectories: Annotated[int, Field(strict=True, ge=2, le=10_000)] = 50
    levels: Annotated[int, Field(strict=True, ge=2, le=100, multiple_of=2)] = 4
    seed: Annotated[int, Field(strict=True, ge=0)] = 0


@dataclass(frozen=True)
class PolarUsed:
    """A polar's file, and the Reynolds number of the table that was taken from it."""

    file: str
    reynolds: float | None


@dataclass(frozen=True)
class RotorFile:
    """All that the file and the options say."""

    table: RotorTable
    rotor: Rotor
    polars: tuple[PolarUsed, ...]
    flow: FlowTable
    ranges: Ranges


def _added_at_the_tip(blade: Blade, last: float, radius: float) -> Blade:
    """Return stations that fill the gap between the `last` one and the tip. A narrow gap gets none."""
    gap = 1 - last / radius
    intervals = round(gap / _ADDED_SPACING) if gap > _COARSE_TIP else 1
    r = np.linspace(last, radius, intervals + 1)[1:-1]
    order = np.argsort(blade.r)
    chord = np.interp(r, blade.r[order], blade.chord[order])
    twist = np.interp(r, blade.r[order], blade.twist[order])
    return Blade(r, chord, twist, None)


def _rotor(table: RotorTable, path: Path) -> WithNotices[tuple[Rotor, tuple[PolarUsed, ...]]]:
    if table.hub >= table.radius:
        raise InputError(f"{path}: hub is {table.hub:g} m. It is the hub's radius, so give less than the radius.")
    blade, notices = read_blade(source := path.parent / table.blade, table.hub, table.radius, table.angles)
    files = [file for name in table.polars for file in polar_files(path.parent / name)]
    read, near = [read_polar(file, table.reynolds, table.angles) for file in files], _ON * table.radius
    order = np.argsort(blade.r)
    inner = order[(blade.r[order] > table.hub + near) & (blade.r[order] < table.radius - near)]
    if inner.size < 3 or not np.diff(blade.r[order]).all() or blade.r.max() > table.radius + near:
        cause = f"its {blade.r.size} stations reach {blade.r.max(initial=0):g} m, and the tip {table.radius:g} m."
        raise InputError(
            f"{source}: {cause} Give three or more radii in metres, each once, apart from the hub and the tip."
        )
    if not ((chords := blade.chord[inner]) > 0).all() or chords.max() > table.radius:
        raise InputError(
            f"{source}: its chords run from {chords.min():g} to {chords.max():g} m. Check them and their unit."
        )
    if blade.polar is None and len(files) > 1:
        raise InputError(
            f"{source}: it does not say which polar each station has. Add a column polar, which counts from 1."
        )
    polar = np.ones(inner.size) if blade.polar is None else blade.polar[inner]
    if (strange := np.setdiff1d(polar, np.arange(1, len(files) + 1))).size:
        cause = f"a station has polar {strange[-1]:g}, but {path} lists {format_count(len(files), 'file')}."
        raise InputError(f"{source}: {cause} List all of them in polars, in order. They count from 1.")
    message = (
        f"{source}: its stations run from {blade.r.min():g} to {blade.r.max():g} m, "
        f"but the blade from {table.hub:g} to {table.radius:g} m."
    )
    starts_in_the_hub = blade.r.min() < table.hub - near
    is_from_the_root = starts_in_the_hub and abs(blade.r.max() + table.hub - table.radius) <= near
    if blade.r.max() < 0.9 * table.radius or is_from_the_root:
        raise InputError(f"{message} Give radii from the rotor's axis, up to the tip, and check `radius` in {path}.")
    if starts_in_the_hub:
        notices.append(Notice("stations_differ", f"{message} Those inside the hub are not used. Check the radii."))
    added = _added_at_the_tip(blade, blade.r[inner][-1], table.radius)
    if added.r.size:
        cause = f"{source}: it has few stations near the tip, so {added.r.size} are added by linear interpolation."
        notices.append(Notice("few_stations", f"{cause} Give the blade's true shape there if you can."))
    if not table.reynolds and (several := [number for _, number, count in read if count > 1]):
        message = f"The polars have several tables. The first is used, for a Reynolds number of {several[0] or 0:,.0f}."
        notices.append(Notice("first_polar", f"{message} To choose another, give reynolds in [rotor]."))
    stations = (
        np.append(blade.r[inner], added.r),
        np.append(chords, added.chord),
        np.append(blade.twist[inner], added.twist) + np.radians(table.pitch),
        np.pad(polar, (0, added.r.size), mode="edge").astype(np.intp) - 1,
    )
    rotor = Rotor(table.blades, table.hub, table.radius, *stations, tuple(own for own, _, _ in read))
    return (rotor, tuple(PolarUsed(str(file.path), own[1]) for file, own in zip(files, read, strict=True))), notices


def read_rotor(path: Path, options: Mapping[str, Any]) -> WithNotices[RotorFile]:
    """`options` take the place of keys of `[flow]`, and of the rotor's `pitch`."""
    text = decode_text(read_bytes(path, "`wavetank init --example rotor` writes one."), path)
    document = parse_toml(text, str(path))
    check_format(document.pop("format", FORMAT), FORMAT, path)
    if not isinstance(document.get("rotor"), dict):
        raise InputError(f"{path}: it has no [rotor] table. `wavetank init --example rotor` writes a rotor file.")
    for name, table in document.items():
        if name not in ("rotor", "flow", "screening") or not isinstance(table, dict):
            raise InputError(f"{path}: {describe_unknown_key(name, ['[rotor]', '[flow]', '[screening]'])}")
    given = {key: value for key, value in options.items() if value is not None}
    pitch = {"pitch": given.pop("pitch")} if "pitch" in given else {}
    # An option also takes the place of a key that says the same in another way.
    rivals = {"tsr", "rpm"} if given.keys() & {"tsr", "rpm"} else set[str]()

    def read(model: Any, name: str, over: Mapping[str, Any]) -> Any:
        own = {key: value for key, value in document.get(name, {}).items() if key not in rivals}
        return validate_options(
            model,
            own | dict(over),
            lambda key: (
                describe_option(key)
                if key in over
                else ", ".join([str(path), *locate_key(text, key), f"[{name}] {key}"])
            ),
        )

    table = read(RotorTable, "rotor", pitch)
    (rotor, polars), notices = _rotor(table, path)
    return RotorFile(table, rotor, polars, read(FlowTable, "flow", given), read(Ranges, "screening", {})), notices
