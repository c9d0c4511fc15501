"""A grid of elevations in longitude and latitude, from ESRI ASCII, netCDF or XYZ text."""

import io
import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, join_names
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...tank.readers.binary.attributes import attribute_text, unit_attribute, unpack_values
from ...tank.readers.guards import reporting_damage

_MOST_BYTES, _MOST_NODES = 1_000_000_000, 200_000_000
# No place on Earth is further from sea level (m), so a greater value stands for no data. So does -9999.
_GREATEST, _NO_DATA = 11_100, -9999
# A grid whose nodes are further apart is in metres, and not in degrees.
_COARSEST = 0.9
_NAMES = {
    "elevation": ("elevation", "z", "band1", "altitude", "depth"),
    "lat": ("lat", "latitude", "y"),
    "lon": ("lon", "longitude", "x"),
}
_HEADINGS = (r"lon|x\b", r"lat|y\b", r"elev|alt|depth|height|z(?![a-z])")
_IN_METRES = {"": 1.0, "m": 1.0, "meter": 1.0, "meters": 1.0, "metre": 1.0, "metres": 1.0, "ft": 0.3048, "feet": 0.3048}


@dataclass(frozen=True)
class Grid:
    """`elevation` (m, positive up, or NaN) has a row for each latitude. Both axes rise; longitude may pass 180."""

    source: str
    lat: Floats
    lon: Floats
    elevation: Floats

    def own_longitude(self, lon: ArrayLike) -> Floats:
        """The same meridian, as this grid counts."""
        return self.lon[0] + (np.asarray(lon) - self.lon[0] + 1e-9) % 360 - 1e-9

    def covers(self, lat: ArrayLike, lon: ArrayLike) -> Any:
        """Whether a place has nodes on all sides."""
        within = (self.lat[0] - 1e-9 <= np.asarray(lat)) & (np.asarray(lat) <= self.lat[-1] + 1e-9)
        return within & (self.own_longitude(lon) <= self.lon[-1] + 1e-9)

    def depth(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Bilinear, in metres. It is negative on land, and NaN off the grid or beside a node with no data."""
        places = (np.asarray(lat, float), self.lat), (self.own_longitude(lon), self.lon)
        y, x = (np.interp(place, axis, np.arange(axis.size)) for place, axis in places)
        row, column = np.minimum(y.astype(int), self.lat.size - 2), np.minimum(x.astype(int), self.lon.size - 2)
        rows, columns = ((0, 1 - (y - row)), (1, y - row)), ((0, 1 - (x - column)), (1, x - column))
        total = sum(self.elevation[row + i, column + j] * u * v for i, u in rows for j, v in columns)
        return np.where(self.covers(lat, lon), 0.0 - total, np.nan)

    @property
    def extent(self) -> str:
        """For a message."""
        west, east = ((self.lon[at] + 180) % 360 - 180 for at in (0, -1))
        return f"latitudes {self.lat[0]:.3f} to {self.lat[-1]:.3f} and longitudes {west:.3f} to {east:.3f}"


def _projected(source: object) -> InputError:
    return InputError(
        f"{source}: its coordinates are not degrees of longitude and latitude; they seem to be projected, as in UTM, "
        "or are a degree or more apart. "
        "Convert the grid to WGS 84, for example with gdalwarp -t_srs EPSG:4326."
    )


def _grid(source: Path, lat: Floats, lon: Floats, elevation: Floats) -> Grid:
    """From axes in any order."""
    if min(lat.size, lon.size) < 2 or not np.isfinite([*lat, *lon]).all():
        raise InputError(f"{source}: the grid needs two or more latitudes and longitudes. Export it again.")
    if np.abs(lon).max() <= 90 < np.abs(lat).max() <= 360:
        raise InputError(f"{source}: its latitudes reach {np.abs(lat).max():g}. Give the longitude first.")
    if np.abs(lat).max() > 90 or np.abs(lon).max() > 360.5:
        raise _projected(source)
    (lat, rows), (lon, columns) = np.unique(lat, return_index=True), np.unique(lon % 360, return_index=True)
    if min(lat.size, lon.size) < 2 or max(np.median(np.diff(lat)), np.median(np.diff(lon))) > _COARSEST:
        raise _projected(source)
    first = (int(np.argmax(np.diff(lon, append=lon[0] + 360))) + 1) % lon.size  # east of the part that is left out
    lon, columns = np.concatenate([lon[first:], lon[:first] + 360]), np.roll(columns, -first)
    elevation = elevation[np.ix_(rows, columns)]
    elevation[(np.abs(elevation) > _GREATEST) | (elevation == _NO_DATA)] = np.nan
    return Grid(str(source), lat, lon, elevation)


def _numbers(text: str, path: Path, first_line: int) -> Floats:
    try:
        return np.array(text.split(), dtype=float)
    except ValueError as error:
        word = str(error).rpartition(": ")[2].strip("'\"")
        line = first_line + text.count("\n", 0, max(text.find(word), 0))
        raise InputError(f"{path}, line {line}: {word[:30]!r} is not a number. Export the grid again.") from None


def _esri(text: str, path: Path) -> Grid:
    head = re.match(r"(?i)(?:\s*(?!nan\b)[a-z_]+[ \t]+\S+[ \t]*\n)*", text.replace(",", "."))
    words = head[0].lower().split() if head else []
    about = dict(zip(words[::2], _numbers(" ".join(words[1::2]), path, 1).tolist(), strict=True))
    steps = [about.get(f"d{axis}", about.get("cellsize", 0)) for axis in "yx"]
    corners = [about.get(f"{axis}llcorner", np.nan) + step / 2 for axis, step in zip("yx", steps, strict=True)]
    starts = [about.get(f"{axis}llcenter", corner) for axis, corner in zip("yx", corners, strict=True)]
    shape = about.get("nrows", 0), about.get("ncols", 0)
    if not np.isfinite([*starts, *shape, *steps]).all() or min(*shape, *steps) <= 0:
        raise InputError(f"{path}: its header needs ncols, nrows, xllcorner, yllcorner and cellsize. Export it again.")
    if (beside := path.with_suffix(".prj")).is_file() and b"PROJC" in read_bytes(beside).upper():
        raise _projected(path)
    end = head.end() if head else 0
    values = _numbers(text[end:].replace(",", "."), path, text.count("\n", 0, end) + 1)
    if values.size != int(shape[0]) * int(shape[1]):
        cause = f"its header promises {shape[0]:g} rows of {shape[1]:g} values, but it has {values.size} values."
        raise InputError(f"{path}: {cause} Download it again.")
    values[values == about.get("nodata_value", np.nan)] = np.nan
    lat, lon = (start + step * np.arange(int(n)) for start, step, n in zip(starts, steps, shape, strict=True))
    return _grid(path, lat[::-1], lon, values.reshape(lat.size, lon.size))


def _named_columns(head: str) -> tuple[list[int], float] | None:
    """Those of longitude, latitude and elevation, and what makes the last metres upwards. Units may follow below."""
    lines = head.casefold().strip().split("\n")[-2:]
    for at, line in enumerate(lines):
        cells = re.split(r"\s*[,;\t]\s*" if re.search(r"[,;\t]", line) else r"\s+(?![\[(])", line.strip("# "))
        found = [next((n for n, cell in enumerate(cells) if re.match(name, cell)), -1) for name in _HEADINGS]
        if min(found) >= 0:
            feet = re.search(r"(?<![a-z])(ft|feet|foot)\b", " ".join([cells[found[2]], *lines[at + 1 :]]))
            return found, (0.3048 if feet else 1.0) * (-1 if cells[found[2]].startswith("depth") else 1)
    return None


def _xyz(text: str, path: Path) -> Grid:
    text = text.replace('"', "")
    if not (first := re.search(r"(?m)^[ \t]*[-+]?\.?\d[-+\d.,; \teEnaN]*$", text)):
        raise InputError(f"{path}: this is not a seabed grid. Give ESRI ASCII, netCDF, or lines of x, y and z.")
    head, body = text[: first.start()], text[first.start() :]
    commas_part = "." in body or not re.search(r"\d[; \t]+[-+\d]", first[0])
    body = body.replace(",", " " if commas_part else ".").replace(";", " ")
    named, lines = _named_columns(head), body.split("\n")
    columns, factor = named or ([0, 1, 2], 1.0)
    width = max(len(lines[0].split()), max(columns) + 1) if named else 3
    for number, line in enumerate(lines, start=head.count("\n") + 1):
        if len(line.split()) not in (0, width):
            raise InputError(f"{path}, line {number}: give {width} numbers, with longitude, latitude and elevation.")
    x, y, z = _numbers(body, path, head.count("\n") + 1).reshape(-1, width).T[columns]
    z = np.where(z == _NO_DATA, np.nan, z) * factor
    if np.abs(np.concatenate([x, y])).max() > 360.5:
        raise _projected(path)
    (lat, row), (lon, column) = (np.unique(axis.round(6), return_inverse=True) for axis in (y, x))
    if lat.size * lon.size > 10 * z.size:
        raise InputError(f"{path}: its points are scattered. Interpolate them on a grid of longitude and latitude.")
    elevation = np.full((lat.size, lon.size), np.nan)
    elevation[row, column] = z
    return _grid(path, lat, lon, elevation)


def _of_variables(variables: Mapping[str, tuple[Any, Mapping[str, Any], tuple[str, ...]]], path: Path) -> Grid:
    """Each variable is its values, its attributes and the names of its dimensions."""
    by_key, found = {name.casefold(): name for name in variables}, {}
    for part, names in _NAMES.items():
        if not (name := next((by_key[name] for name in names if name in by_key), None)):
            cause = f"it has no variable called {' or '.join(names)}, only {join_names(variables) or 'others'}."
            raise InputError(f"{path}: {cause} Give a grid of elevation on lat and lon.")
        found[part] = name
    (stored, about, dimensions), *axes = (variables[name] for name in found.values())
    if np.prod(stored.shape) > _MOST_NODES:
        raise InputError(f"{path}: the grid is too large. Cut out the region around the site.")
    if any(unit_attribute(own).casefold() in {*_IN_METRES, "km"} - {""} for _, own, _ in axes):
        raise _projected(path)
    lat, lon = (unpack_values(values[:], own) for values, own, _ in axes)
    elevation = np.squeeze(unpack_values(stored[:], about))
    turned = dimensions[-1:] == (found["lat"],) or elevation.shape != (lat.size, lon.size)
    if (elevation := elevation.T if turned else elevation).shape != (lat.size, lon.size):
        raise InputError(f"{path}: {found['elevation']} is not on a regular grid of longitude and latitude. Regrid it.")
    if (unit := unit_attribute(about).casefold()) not in _IN_METRES:
        raise InputError(f"{path}: the elevation is in {unit!r}. Give a grid in metres.")
    sign = -1 if (attribute_text(about.get("positive")) or found["elevation"]).casefold() in ("down", "depth") else 1
    return _grid(path, lat, lon, sign * _IN_METRES[unit] * elevation)


def _unpacked(content: bytes, path: Path) -> bytes:
    """The one grid in an archive. GEBCO's may also have a grid of its sources, called tid."""
    with reporting_damage("zip", str(path)), zipfile.ZipFile(io.BytesIO(content)) as archive:
        grids = [each for each in archive.infolist() if re.fullmatch(r"(?!.*_tid_).*\.(nc|asc|xyz)", each.filename)]
        if len(grids) != 1 or grids[0].file_size > _MOST_BYTES:
            raise InputError(f"{path}: it has {len(grids)} grids, or too large a one. Unpack the one that you need.")
        return archive.read(grids[0])


def read_grid(path: Path) -> Grid:
    """The format is known from the content."""
    if (content := read_bytes(path, most=_MOST_BYTES)).startswith(b"PK"):
        content = _unpacked(content, path)
    if content.startswith(b"CDF"):
        from scipy.io import netcdf_file

        with reporting_damage("netCDF", str(path)), netcdf_file(io.BytesIO(content), mmap=False) as file:
            variables: Any = file.variables
            own = {name: (each.data, each._attributes, each.dimensions) for name, each in variables.items()}
            return _of_variables(own, path)
    if content.startswith(b"\x89HDF"):
        import h5py

        with reporting_damage("netCDF", str(path)), h5py.File(io.BytesIO(content), "r") as file:
            arrays: dict[str, Any] = {name: each for name, each in file.items() if isinstance(each, h5py.Dataset)}
            named = {name: tuple(dim[0].name[1:] for dim in each.dims if len(dim)) for name, each in arrays.items()}
            return _of_variables({name: (each, each.attrs, named[name]) for name, each in arrays.items()}, path)
    if content.startswith((b"II*\0", b"MM\0*", b"II+\0")):
        raise InputError(f"{path}: this is a GeoTIFF. Download or export the grid as netCDF or as ESRI ASCII.")
    text = decode_text(content, path).rstrip("\x1a")
    return _esri(text, path) if re.match(r"(?i)\s*n(cols|rows)\b", text) else _xyz(text, path)
