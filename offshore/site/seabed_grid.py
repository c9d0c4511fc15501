"""Reading a grid of elevations in longitude and latitude, from ESRI ASCII, netCDF or XYZ text."""

import io
import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Values, join_names
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...tank.readers.binary.attributes import attribute_text
from ...tank.readers.guards import reporting_damage
from ..netcdf import NetcdfVariable, is_netcdf, open_netcdf

_MAX_FILE_BYTES = 1_000_000_000
_MAX_NODES = 200_000_000
# No place on Earth is further from sea level than this (m), so a greater value stands for no data. So does -9999.
_MAX_ELEVATION = 11_100
_NO_DATA = -9999
# A grid whose nodes are further apart than this is in metres, and not in degrees.
_MAX_SPACING_DEGREES = 0.9
_MAX_LONGITUDE = 360.5
# A place that is this close to the edge of a grid is on it.
_EDGE_TOLERANCE_DEGREES = 1e-9
_FOOT = 0.3048
_METRES_PER = {"m": 1.0, "meter": 1.0, "meters": 1.0, "metre": 1.0, "metres": 1.0, "ft": _FOOT, "feet": _FOOT}
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0")
# These match the headings of the longitude, the latitude and the elevation in XYZ text.
_XYZ_HEADINGS = (r"lon|x\b", r"lat|y\b", r"elev|alt|depth|height|z(?![a-z])")
# This matches a row of numbers, such as "-117.9, 33.0, -42.5".
_XYZ_ROW = re.compile(r"(?m)^[ \t]*[-+]?\.?\d[-+\d.,; \teEnaN]*$")
# This matches the lines of keys and values at the top of an Esri grid, such as "ncols 240".
_ESRI_HEADER = re.compile(r"(?i)(?:\s*(?!nan\b)[a-z_]+[ \t]+\S+[ \t]*\n)*")


def _cell_and_fraction(values: ArrayLike, axis: Floats) -> tuple[Values, Values]:
    """Return the index of the node before each value, and how far the value lies towards the next node."""
    position = np.interp(np.asarray(values, float), axis, np.arange(axis.size))
    cell = np.minimum(position.astype(int), axis.size - 2)
    return cell, position - cell


@dataclass(frozen=True)
class SeabedGrid:
    """The `elevation` (m, positive upwards, or NaN) with a row for each latitude and a column for each longitude.

    Both axes rise, and are in degrees. The longitude may pass 180.
    """

    source: str
    lat: Floats
    lon: Floats
    elevation: Floats

    def _wrap_longitude(self, lon: ArrayLike) -> Floats:
        """Return the same meridians as this grid counts them."""
        east_of_edge = (np.asarray(lon) - self.lon[0] + _EDGE_TOLERANCE_DEGREES) % 360
        return self.lon[0] + east_of_edge - _EDGE_TOLERANCE_DEGREES

    def covers(self, lat: ArrayLike, lon: ArrayLike) -> Values:
        """Say whether each place has nodes on all sides."""
        lat = np.asarray(lat)
        within_lat = (lat >= self.lat[0] - _EDGE_TOLERANCE_DEGREES) & (lat <= self.lat[-1] + _EDGE_TOLERANCE_DEGREES)
        return within_lat & (self._wrap_longitude(lon) <= self.lon[-1] + _EDGE_TOLERANCE_DEGREES)

    def depth(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Interpolate the depth (m) bilinearly. It is negative on land, and NaN off the grid or beside missing data."""
        row, north = _cell_and_fraction(lat, self.lat)
        column, east = _cell_and_fraction(self._wrap_longitude(lon), self.lon)
        elevation = (
            self.elevation[row, column] * (1 - north) * (1 - east)
            + self.elevation[row, column + 1] * (1 - north) * east
            + self.elevation[row + 1, column] * north * (1 - east)
            + self.elevation[row + 1, column + 1] * north * east
        )
        return np.where(self.covers(lat, lon), 0.0 - elevation, np.nan)

    def describe_extent(self) -> str:
        """Return the latitudes and the longitudes that the grid covers, for a message."""
        west, east = (self.lon[[0, -1]] + 180) % 360 - 180
        return f"latitudes {self.lat[0]:.3f} to {self.lat[-1]:.3f} and longitudes {west:.3f} to {east:.3f}"


def _projection_error(path: Path) -> InputError:
    return InputError(
        f"{path}: its coordinates are not degrees of longitude and latitude; they seem to be projected, as in UTM, "
        "or are a degree or more apart. Convert the grid to WGS 84, for example with gdalwarp -t_srs EPSG:4326."
    )


def _make_grid(path: Path, lat: Floats, lon: Floats, elevation: Floats) -> SeabedGrid:
    """Check the axes, which may run in any order, and sort them."""
    if min(lat.size, lon.size) < 2 or not np.isfinite([*lat, *lon]).all():
        raise InputError(f"{path}: the grid needs two or more latitudes and longitudes. Export it again.")
    max_lat = np.abs(lat).max()
    max_lon = np.abs(lon).max()
    if max_lon <= 90 < max_lat <= 360:
        raise InputError(f"{path}: its latitudes reach {max_lat:g}. Give the longitude first.")
    if max_lat > 90 or max_lon > _MAX_LONGITUDE:
        raise _projection_error(path)
    lat, rows = np.unique(lat, return_index=True)
    lon, columns = np.unique(lon % 360, return_index=True)
    if min(lat.size, lon.size) < 2 or max(np.median(np.diff(lat)), np.median(np.diff(lon))) > _MAX_SPACING_DEGREES:
        raise _projection_error(path)
    # The grid begins east of the widest gap between its longitudes, which is the part of the Earth that it leaves out.
    gaps = np.diff(lon, append=lon[0] + 360)
    first = (int(np.argmax(gaps)) + 1) % lon.size
    lon = np.concatenate([lon[first:], lon[:first] + 360])
    elevation = elevation[np.ix_(rows, np.roll(columns, -first))]
    elevation[(np.abs(elevation) > _MAX_ELEVATION) | (elevation == _NO_DATA)] = np.nan
    return SeabedGrid(str(path), lat, lon, elevation)


def _parse_numbers(text: str, path: Path, first_line: int) -> Floats:
    """Return all the numbers in a text, which begins at this line of the file."""
    try:
        return np.array(text.split(), dtype=float)
    except ValueError:
        for number, line in enumerate(text.split("\n"), start=first_line):
            for word in line.split():
                try:
                    float(word)
                except ValueError:
                    message = f"{path}, line {number}: {word[:30]!r} is not a number. Export the grid again."
                    raise InputError(message) from None
        raise


class _EsriAxis(NamedTuple):
    """The centre of the first cell, the size of a cell, and the number of cells."""

    start: float
    step: float
    cells: float

    def nodes(self) -> Floats:
        """Return the centre of each cell."""
        return self.start + self.step * np.arange(int(self.cells))


def _esri_axis(header: Mapping[str, float], axis: str, count_key: str, path: Path) -> _EsriAxis:
    """Read the axis `x` or `y`. The header gives either the centre of the first cell, or its corner."""
    step = header.get(f"d{axis}", header.get("cellsize", 0))
    start = header.get(f"{axis}llcenter", header.get(f"{axis}llcorner", np.nan) + step / 2)
    cells = header.get(count_key, 0)
    if not np.isfinite([start, step, cells]).all() or min(step, cells) <= 0:
        raise InputError(f"{path}: its header needs ncols, nrows, xllcorner, yllcorner and cellsize. Export it again.")
    return _EsriAxis(start, step, cells)


def _read_esri(text: str, path: Path) -> SeabedGrid:
    """Read ESRI ASCII, whose rows run from north to south."""
    text = text.replace(",", ".")
    match = _ESRI_HEADER.match(text)
    header_text = match[0] if match else ""
    words = header_text.lower().split()
    header = dict(zip(words[::2], _parse_numbers("\n".join(words[1::2]), path, 1).tolist(), strict=True))
    rows = _esri_axis(header, "y", "nrows", path)
    columns = _esri_axis(header, "x", "ncols", path)
    projection_file = path.with_suffix(".prj")
    if projection_file.is_file() and b"PROJC" in read_bytes(projection_file).upper():
        raise _projection_error(path)
    values = _parse_numbers(text[len(header_text) :], path, header_text.count("\n") + 1)
    if values.size != int(rows.cells) * int(columns.cells):
        raise InputError(
            f"{path}: its header promises {rows.cells:g} rows of {columns.cells:g} values, but it has {values.size} "
            "values. Download it again."
        )
    values[values == header.get("nodata_value", np.nan)] = np.nan
    return _make_grid(path, rows.nodes()[::-1], columns.nodes(), values.reshape(int(rows.cells), -1))


class _XyzColumns(NamedTuple):
    """The columns of the longitude, the latitude and the elevation, and the factor from the last to metres upwards."""

    indices: list[int]
    factor: float


def _find_xyz_columns(header: str) -> _XyzColumns | None:
    """Find the columns by their headings. Those are in the last line of the header, or above a line of units."""
    lines = header.casefold().strip().split("\n")[-2:]
    for index, line in enumerate(lines):
        # A space does not separate a heading from its unit in brackets.
        separator = r"\s*[,;\t]\s*" if re.search(r"[,;\t]", line) else r"\s+(?![\[(])"
        headings = re.split(separator, line.strip("# "))
        indices = []
        for pattern in _XYZ_HEADINGS:
            indices += [column for column, heading in enumerate(headings) if re.match(pattern, heading)][:1]
        if len(indices) == len(_XYZ_HEADINGS):
            heading = headings[indices[-1]]
            in_feet = re.search(r"(?<![a-z])(ft|feet|foot)\b", " ".join([heading, *lines[index + 1 :]]))
            sign = -1 if heading.startswith("depth") else 1
            return _XyzColumns(indices, sign * (_FOOT if in_feet else 1.0))
    return None


def _read_xyz(text: str, path: Path) -> SeabedGrid:
    """Read lines that each have the longitude, the latitude and the elevation of one node, in any order."""
    text = text.replace('"', "")
    first_row = _XYZ_ROW.search(text)
    if not first_row:
        raise InputError(f"{path}: this is not a seabed grid. Give ESRI ASCII, netCDF, or lines of x, y and z.")
    header = text[: first_row.start()]
    body = text[first_row.start() :]
    first_line = header.count("\n") + 1
    has_decimal_commas = "." not in body and re.search(r"\d[; \t]+[-+\d]", first_row[0])
    body = body.replace(",", "." if has_decimal_commas else " ").replace(";", " ")
    lines = body.split("\n")
    named_columns = _find_xyz_columns(header)
    columns = named_columns or _XyzColumns([0, 1, 2], 1.0)
    width = max(len(lines[0].split()), max(columns.indices) + 1) if named_columns else 3
    for number, line in enumerate(lines, start=first_line):
        if len(line.split()) not in (0, width):
            raise InputError(f"{path}, line {number}: give {width} numbers, with longitude, latitude and elevation.")

    x, y, z = _parse_numbers(body, path, first_line).reshape(-1, width).T[columns.indices]
    if np.abs(np.concatenate([x, y])).max() > _MAX_LONGITUDE:
        raise _projection_error(path)
    lat, row = np.unique(y.round(6), return_inverse=True)
    lon, column = np.unique(x.round(6), return_inverse=True)
    if lat.size * lon.size > 10 * z.size:
        raise InputError(f"{path}: its points are scattered. Interpolate them on a grid of longitude and latitude.")
    elevation = np.full((lat.size, lon.size), np.nan)
    elevation[row, column] = np.where(z == _NO_DATA, np.nan, z) * columns.factor
    return _make_grid(path, lat, lon, elevation)


def _find_variable(variables: Mapping[str, NetcdfVariable], names: tuple[str, ...], path: Path) -> str:
    """Return the first of these names that the file has, as the file spells it."""
    spellings = {name.casefold(): name for name in variables}
    for name in names:
        if name in spellings:
            return spellings[name]
    raise InputError(
        f"{path}: it has no variable called {' or '.join(names)}, only {join_names(variables) or 'others'}. "
        "Give a grid of elevation on lat and lon."
    )


def _read_netcdf(variables: Mapping[str, NetcdfVariable], path: Path) -> SeabedGrid:
    name = _find_variable(variables, ("elevation", "z", "band1", "altitude", "depth"), path)
    lat_name = _find_variable(variables, ("lat", "latitude", "y"), path)
    lon_name = _find_variable(variables, ("lon", "longitude", "x"), path)
    variable = variables[name]
    if np.prod(variable.stored.shape) > _MAX_NODES:
        raise InputError(f"{path}: the grid is too large. Cut out the region around the site.")
    if {variables[lat_name].unit, variables[lon_name].unit} & {*_METRES_PER, "km"}:
        raise _projection_error(path)
    lat = variables[lat_name].read()
    lon = variables[lon_name].read()
    elevation = np.squeeze(variable.read())
    if variable.dimensions[-1:] == (lat_name,) or elevation.shape != (lat.size, lon.size):
        elevation = elevation.T
    if elevation.shape != (lat.size, lon.size):
        raise InputError(f"{path}: {name} is not on a regular grid of longitude and latitude. Regrid it.")
    unit = variable.unit or "m"
    if unit not in _METRES_PER:
        raise InputError(f"{path}: the elevation is in {unit!r}. Give a grid in metres.")
    direction = attribute_text(variable.attributes.get("positive")) or name
    sign = -1 if direction.casefold() in ("down", "depth") else 1
    return _make_grid(path, lat, lon, sign * _METRES_PER[unit] * elevation)


def _unzip_grid(content: bytes, path: Path) -> bytes:
    """Return the one grid in an archive. GEBCO's may also have a grid of its sources, called tid, which is ignored."""
    with reporting_damage("zip", str(path)), zipfile.ZipFile(io.BytesIO(content)) as archive:
        grids = [each for each in archive.infolist() if re.fullmatch(r"(?!.*_tid_).*\.(nc|asc|xyz)", each.filename)]
        if len(grids) != 1 or grids[0].file_size > _MAX_FILE_BYTES:
            raise InputError(f"{path}: it has {len(grids)} grids, or too large a one. Unpack the one that you need.")
        return archive.read(grids[0])


def read_grid(path: Path) -> SeabedGrid:
    """Read a seabed grid, whose format is known from its content."""
    content = read_bytes(path, most=_MAX_FILE_BYTES)
    if content.startswith(b"PK"):
        content = _unzip_grid(content, path)
    if is_netcdf(content):
        with open_netcdf(content, str(path)) as variables:
            return _read_netcdf(variables, path)
    if content.startswith(_TIFF_SIGNATURES):
        raise InputError(f"{path}: this is a GeoTIFF. Download or export the grid as netCDF or as ESRI ASCII.")
    text = decode_text(content, path).rstrip("\x1a")
    is_esri = re.match(r"(?i)\s*n(cols|rows)\b", text)
    return _read_esri(text, path) if is_esri else _read_xyz(text, path)
