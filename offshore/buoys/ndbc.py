"""Reading one file of NDBC's as tables of numbers with their times.

The file is text of any era, whose layout is known from its header, or netCDF. It may be packed with gzip or zip.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...plumbing import Floats, Indices, InputError, Notice, WithNotices, format_count, join_names
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...tank.readers.binary.attributes import decode_cf
from ..netcdf import NetcdfVariable, is_netcdf, open_netcdf

Times = NDArray[np.datetime64]

COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
SECTOR_DEGREES = 360 / len(COMPASS)
_MAX_FILE_BYTES = 500_000_000
# If more than this fraction of its lines cannot be read, a file is not what its header says.
_MAX_UNREADABLE_FRACTION = 0.05
_HEADER = re.compile(r"YY(?:YY)?\W+MM\b.*")
# These are the columns that are read. Each has its own value for "missing", since a direction of 99 is real.
_FILL_VALUES = {"WVHT": 99, "DPD": 99, "WSPD": 99, "MWD": 999, "SwH": 99, "SwP": 99, "SwD": 999, "WWH": 99, "WWP": 99}
_BAND_FILL_VALUE = 999
# What a spectral file holds is told by a letter in a historical name, or by a word in a realtime header.
_HISTORICAL_NAME = re.compile(r"(?i)(?<![a-z\d])[a-z\d]{5}([wdijk])[1-9abc]?\d{4}")
_KIND_BY_LETTER = {"w": "density", "d": "alpha1", "i": "alpha2", "j": "r1", "k": "r2"}
_KIND_BY_WORD = {"spec_1": "density", "alpha1_1": "alpha1", "alpha2_1": "alpha2", "r1_1": "r1", "r2_1": "r2"}
# The netCDF files have other names for the same things. Their units must match these patterns.
_NETCDF_COLUMNS = {"wave_height": "WVHT", "dominant_wpd": "DPD", "mean_wave_dir": "MWD", "wind_spd": "WSPD"}
_NETCDF_BANDS = {"spectral_wave_density": "density", "mean_wave_dir": "alpha1", "wave_spectrum_r1": "r1"}
_NETCDF_UNITS = {
    "wave_height": r"m|met(er|re)s?",
    "dominant_wpd": r"s|sec(ond)?s?",
    "mean_wave_dir": r"deg.*",
    "wind_spd": r"m(eters?)?( ?/ ?s(econd)?| s-1)",
    "frequency": r"hz|s-1|1/s",
    "spectral_wave_density": r"\(?m.*(/ ?hz|s|hz-1)",
}
_TEXT_FILES_REMEDY = "Give the text files of the same station instead, which NDBC offers as its historical data."


@dataclass(frozen=True)
class BuoyTable:
    """Rows that have one layout, each with its `time`.

    A table of the kind `standard` or `summary` has `columns`, by NDBC's names. Any other has `bands`, with a column for
    each `frequency` (Hz). Its kind says what they hold: `density`, `alpha1`, `alpha2`, `r1` or `r2`.
    """

    kind: str
    time: Times
    columns: dict[str, Floats] = field(default_factory=dict)
    frequency: Floats = field(default_factory=lambda: np.empty(0))
    bands: Floats = field(default_factory=lambda: np.empty((0, 0)))


def _column_table(time: Times, columns: Mapping[str, Floats]) -> BuoyTable:
    """Make a standard or a summary table, with NaN for each fill value."""
    cleaned = {}
    for name, values in columns.items():
        is_missing = (values == _FILL_VALUES[name]) | (values >= _BAND_FILL_VALUE) | (values < 0)
        cleaned[name] = np.where(is_missing, np.nan, values)
    return BuoyTable("summary" if "SwH" in columns else "standard", time, cleaned)


def _band_table(kind: str, time: Times, frequency: Floats, bands: Floats, *, in_hundredths: bool = False) -> BuoyTable:
    """Make a spectral table, with NaN for each fill value."""
    bands = np.where((bands == _BAND_FILL_VALUE) | (bands < 0), np.nan, bands)
    return BuoyTable(kind, time, {}, frequency, bands / 100 if in_hundredths else bands)


def _zip_members(content: bytes, path: Path) -> list[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir() and "__MACOSX" not in member.filename]
        if sum(member.file_size for member in members) > _MAX_FILE_BYTES:
            raise InputError(f"{path}: this archive is too large for buoy files. Unpack those that you need.")
        return [(f"{path}/{member.filename}", archive.read(member)) for member in members]


def _gunzip(content: bytes, name: str) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(_MAX_FILE_BYTES + 1)
    if len(unpacked) > _MAX_FILE_BYTES:
        raise InputError(f"{name}: this is too large for a buoy file when it is unpacked. Check its name.")
    return unpacked


def _unpack(path: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the content of the file, or of each file in an archive."""
    content = read_bytes(path, most=_MAX_FILE_BYTES)
    try:
        files = _zip_members(content, path) if content.startswith(b"PK\x03\x04") else [(str(path), content)]
        for name, packed in files:
            yield name, _gunzip(packed, name)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{path}: it cannot be unpacked ({error}). Download it again.") from None


def _separate_by_spaces(header: str, body: str) -> tuple[str, str]:
    """Undo what a spreadsheet has done to a file. An empty cell becomes NDBC's `MM`, so that it keeps its column."""
    separator = next((mark for mark in ";\t," if mark in header), None)
    if not separator:
        return header, body
    header = header.replace('"', "")
    body = body.replace('"', "")
    if separator != ",":
        header = header.replace(",", ".")
        body = body.replace(",", ".")
    body = re.sub(rf"(?m)^[{separator} ]+$", "", body)
    body = re.sub(rf"(?m){separator}(?= *{separator}| *$)", f"{separator}MM", body)
    return header.replace(separator, " "), body.replace(separator, " ")


def _as_numbers(header: str, body: str) -> tuple[list[str], str]:
    """Return the names of the columns, and the text below them with numbers in place of words and brackets."""
    header, body = _separate_by_spaces(header, body)
    if "SwD" in header:
        compass_point = rf"(?<= )({'|'.join(COMPASS)})(?= )"
        body = re.sub(compass_point, lambda point: str(SECTOR_DEGREES * COMPASS.index(point[0])), body)
    return header.replace("#", " ").split(), body.replace("MM", "nan").replace("(", " ").replace(")", " ")


def _count_words(lines: Collection[str]) -> Indices:
    """Count the words in each line. Splitting the lines would take longer than reading their numbers."""
    characters = np.frombuffer("\n".join(["", *lines]).encode(), np.uint8)
    word_starts = np.flatnonzero((characters[1:] > ord(" ")) & (characters[:-1] <= ord(" ")))
    line_starts = np.flatnonzero(characters == ord("\n"))
    return np.diff(np.searchsorted(word_starts, line_starts), append=word_starts.size)


def _is_number(cell: str) -> bool:
    """Say whether numpy reads this as a finite number or as NaN."""
    try:
        return not np.isinf(float(cell)) and "_" not in cell and cell.isascii()
    except ValueError:
        return False


def _parse_lines(lines: dict[int, str], columns: list[int]) -> tuple[list[int], Floats]:
    """Return the numbers of the lines whose `columns` can all be read, and the values in those columns."""
    if not lines:
        return [], np.empty((0, len(columns)))
    try:
        values = np.loadtxt(list(lines.values()), usecols=columns, ndmin=2, comments=None)
        if not np.isinf(values).any():
            return list(lines), values
    except ValueError:
        # The lines at fault are found below, and the caller reports them.
        pass
    readable = {}
    for number, line in lines.items():
        cells = line.split()
        if all(_is_number(cells[column]) for column in columns):
            readable[number] = line
    return _parse_lines(readable if len(readable) < len(lines) else {}, columns)


def _parse_times(stamps: Floats) -> Times:
    """Convert rows of year, month, day, hour and perhaps minute. A date that does not exist becomes NaT."""
    whole = np.nan_to_num(np.clip(stamps, -1, 9999), nan=-1).astype(np.int64)
    year, month, day, hour = whole.T[:4]
    minute = whole[:, 4] if whole.shape[1] > 4 else np.zeros_like(hour)
    has_two_digits = (year >= 0) & (year < 100)
    year = np.where(has_two_digits, year + np.where(year < 70, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    exists = (whole == stamps).all(axis=1) & (whole >= 0).all(axis=1)
    exists &= (year >= 1900) & (month >= 1) & (month <= 12) & (hour <= 24) & (minute < 60)
    exists &= days.astype("M8[M]") == months
    return np.where(exists, days + (60 * hour + minute).astype("m8[m]"), np.datetime64("NaT", "m"))


class _ParsedLines(NamedTuple):
    """The numbers of some lines of a file, and the table that was made from them."""

    line_numbers: list[int]
    table: BuoyTable


class _TextSection:
    """The lines below one header, by their numbers in the file."""

    def __init__(self, source: str, names: list[str], lines: dict[int, str]) -> None:
        self._source = source
        self._names = names
        self._lines = lines
        self._time_columns = 5 if "mm" in names[:5] else 4
        self._widths = _count_words(lines.values())

    def _lines_of_width(self, *widths: int) -> dict[int, str]:
        """Return the lines that have one of these numbers of words."""
        fits = np.isin(self._widths, widths)
        if fits.all():
            return self._lines
        return {number: line for (number, line), keep in zip(self._lines.items(), fits, strict=True) if keep}

    def _read(self, lines: dict[int, str], columns: list[int]) -> tuple[list[int], Times, Floats]:
        """Return the numbers of the lines that can be read, their times, and the values in their `columns`."""
        line_numbers, values = _parse_lines(lines, [*range(self._time_columns), *columns])
        time = _parse_times(values[:, : self._time_columns])
        has_time = ~np.isnat(time)
        if not has_time.all():
            line_numbers = np.compress(has_time, line_numbers).tolist()
        return line_numbers, time[has_time], values[has_time, self._time_columns :]

    def _read_columns(self) -> _ParsedLines:
        """Read a standard or a summary file."""
        wanted = [name for name in _FILL_VALUES if name in self._names]
        width = len(self._names)
        # In some years, the rows lack their last column.
        widths = (width,) if self._names[-1] in wanted else (width, width - 1)
        line_numbers, time, values = self._read(self._lines_of_width(*widths), list(map(self._names.index, wanted)))
        return _ParsedLines(line_numbers, _column_table(time, dict(zip(wanted, values.T, strict=True))))

    def _read_realtime_spectra(self, kind: str) -> Iterator[_ParsedLines]:
        """Read rows of pairs, each a value and its frequency. A buoy may change its number of bands."""
        first = self._time_columns + 1 if "Sep_Freq" in self._names else self._time_columns
        for width in np.unique(self._widths).tolist():
            lines = self._lines_of_width(width)
            is_cut_off = len(lines) == 1 and width < self._widths.max()
            has_whole_pairs = width > first + 4 and (width - first) % 2 == 0
            if is_cut_off or not has_whole_pairs:
                continue
            line_numbers, time, pairs = self._read(lines, list(range(first, width)))
            if line_numbers:
                frequency = np.median(pairs[:, 1::2], axis=0)
                yield _ParsedLines(line_numbers, _band_table(kind, time, frequency, pairs[:, ::2]))

    def _historical_kind(self) -> str:
        """Return what a historical spectral file holds. The five kinds look alike, but only a density has decimals."""
        name = _HISTORICAL_NAME.search(Path(self._source).name)
        if name:
            return _KIND_BY_LETTER[name[1].lower()]
        if any("." in line for line in list(self._lines.values())[:100]):
            return "density"
        raise InputError(
            f"{self._source}: only its name can tell whether this file has directions or r. Give it NDBC's name again, "
            "such as 41010d2019.txt."
        )

    def _read_historical_spectra(self) -> _ParsedLines:
        """Read rows that have a value for each frequency in the header."""
        kind = self._historical_kind()
        width = len(self._names)
        line_numbers, time, bands = self._read(self._lines_of_width(width), list(range(self._time_columns, width)))
        frequency = np.array(self._names[self._time_columns :], float)
        return _ParsedLines(line_numbers, _band_table(kind, time, frequency, bands, in_hundredths=kind in ("r1", "r2")))

    def parse(self) -> list[_ParsedLines]:
        """Read the lines in the layout that the header shows."""
        if "WVHT" in self._names:
            return [self._read_columns()]
        for word, kind in _KIND_BY_WORD.items():
            if word in self._names:
                return list(self._read_realtime_spectra(kind))
        frequencies = self._names[self._time_columns :]
        if frequencies and all(re.fullmatch(r"\d?\.\d+", word) for word in frequencies):
            return [self._read_historical_spectra()]
        raise InputError(
            f"{self._source}: its header has no WVHT and no frequencies, so it has no waves. Give NDBC's standard "
            "meteorological file, or its spectral files."
        )


def _read_text(source: str, text: str) -> WithNotices[list[BuoyTable]]:
    """Read a text file, in which several years may follow each other, each below its own header."""
    headers = list(_HEADER.finditer(text))
    if not headers:
        raise InputError(
            f"{source}: no line begins with YY or #YY, so this is not a buoy file of NDBC's. Give such a file as "
            "it was downloaded. A seabed grid goes after --seabed."
        )
    ends = [header.start() for header in headers[1:]] + [len(text)]
    tables = []
    unreadable = []
    line_count = 0
    for header, end in zip(headers, ends, strict=True):
        names, body = _as_numbers(header[0], text[header.end() : end])
        numbered = enumerate(body.split("\n"), start=text.count("\n", 0, header.end()) + 1)
        lines = {number: line for number, line in numbered if line.strip(' "#') and "#" not in line}
        parts = _TextSection(source, names, lines).parse()
        tables += [part.table for part in parts]
        unreadable += sorted(set(lines).difference(*(part.line_numbers for part in parts)))
        line_count += len(lines)
    if not unreadable:
        return tables, []
    cause = f"{source}, line {unreadable[0]}: its time or its numbers do not fit the header."
    if len(unreadable) > max(_MAX_UNREADABLE_FRACTION * line_count, 1):
        raise InputError(f"{cause} {len(unreadable)} of the {line_count} lines are like this. Download the file again.")
    message = f"{cause} {format_count(len(unreadable), 'such line')} could not be used."
    return tables, [Notice("unreadable_lines", message)]


def _netcdf_times(source: str, variable: NetcdfVariable) -> Times:
    """Return the times of a netCDF file, to the nearest minute."""
    time = np.ravel(decode_cf(variable.stored[...], variable.attributes))
    if time.dtype.kind != "M" or np.isnat(time).any():
        raise InputError(f"{source}: its times, in {variable.unit!r}, cannot be read as UTC. {_TEXT_FILES_REMEDY}")
    return (time + np.timedelta64(30, "s")).astype("M8[m]")


def _netcdf_values(source: str, name: str, variable: NetcdfVariable, shape: tuple[int, ...]) -> Floats:
    """Return a variable without its axes of latitude and longitude, which have the length one."""
    if variable.unit and not re.fullmatch(_NETCDF_UNITS.get(name, ".*"), variable.unit):
        raise InputError(f"{source}: its {name} is in {variable.unit!r}, which is not NDBC's. {_TEXT_FILES_REMEDY}")
    values = variable.read()
    if values.shape[: len(shape)] != shape or values.size != np.prod(shape):
        raise InputError(f"{source}: its {name} is not a series at one station. {_TEXT_FILES_REMEDY}")
    # Rounding removes the errors of single precision, which could move a record into the next bin.
    return values.reshape(shape).round(5)


def _netcdf_spectra(source: str, variables: Mapping[str, NetcdfVariable], time: Times) -> list[BuoyTable]:
    """Read the densities, and the directions and r1 if they are there."""
    frequency = _netcdf_values(source, "frequency", variables["frequency"], variables["frequency"].stored.shape)
    shape = (time.size, frequency.size)
    bands = {
        kind: _netcdf_values(source, name, variables[name], shape)
        for name, kind in _NETCDF_BANDS.items()
        if name in variables
    }
    is_measured = (bands["density"] < _BAND_FILL_VALUE).any(axis=0)
    frequency = frequency[is_measured]
    # After the first band, the bands of one buoy never get narrower. Those of several buoys in one file do.
    if (np.diff(frequency[1:], n=2) < -1e-3).any():
        raise InputError(f"{source}: it mixes the frequency bands of several buoys. {_TEXT_FILES_REMEDY}")
    tables = []
    for kind, values in bands.items():
        in_hundredths = kind == "r1" and bool(((values > 1.5) & (values < _BAND_FILL_VALUE)).any())
        tables.append(_band_table(kind, time, frequency, values[:, is_measured], in_hundredths=in_hundredths))
    return tables


def _read_netcdf(source: str, content: bytes) -> list[BuoyTable]:
    """Read the netCDF form of a standard meteorological file (stdmet) or of the spectral files (swden)."""
    with open_netcdf(content, source) as variables:
        has_spectra = variables.keys() >= {"time", "frequency", "spectral_wave_density"}
        if not (has_spectra or variables.keys() >= {"time", "wave_height"}):
            raise InputError(
                f"{source}: this netCDF file has no series of wave_height or spectral_wave_density, only "
                f"{join_names(variables, most=6) or 'other variables'}. Give NDBC's stdmet or swden file, or its text "
                "files. A seabed grid goes after --seabed."
            )
        time = _netcdf_times(source, variables["time"])
        if has_spectra:
            return _netcdf_spectra(source, variables, time)
        columns = {
            column: _netcdf_values(source, name, variables[name], time.shape)
            for name, column in _NETCDF_COLUMNS.items()
            if name in variables
        }
        return [_column_table(time, columns)]


def read_buoy_tables(path: Path) -> WithNotices[list[BuoyTable]]:
    """Return all the tables in a file or in an archive, and a warning for each file with lines that are left out."""
    tables = []
    notices = []
    for source, content in _unpack(path):
        if is_netcdf(content):
            tables += _read_netcdf(source, content)
        else:
            text_tables, text_notices = _read_text(source, decode_text(content, Path(source)).rstrip("\x1a\0"))
            tables += text_tables
            notices += text_notices
    return [table for table in tables if table.time.size], notices
