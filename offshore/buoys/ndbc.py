"""One file of NDBC's, of any era, as blocks of numbers with their times. Its layout is known from its header."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...plumbing import Floats, Indices, InputError, Notice, format_count
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text

Times = NDArray[np.datetime64]

COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_MOST_BYTES = 500_000_000
_HEADER = re.compile(r"YY(?:YY)?\W+MM\b.*")
# Each column has a fill value of its own: a direction of 99 is real.
_FILLS = {"WVHT": 99, "DPD": 99, "WSPD": 99, "MWD": 999, "SwH": 99, "SwP": 99, "SwD": 999, "WWH": 99, "WWP": 99}
_BAND_FILL = 999
# What a spectral file holds, by the letter in a historical name and by a word in a realtime header.
_LETTERS = {"w": "density", "d": "alpha1", "i": "alpha2", "j": "r1", "k": "r2"}
_WORDS = {"spec_1": "density", "alpha1_1": "alpha1", "alpha2_1": "alpha2", "r1_1": "r1", "r2_1": "r2"}
_HISTORICAL = re.compile(r"(?i)(?<![a-z\d])[a-z\d]{5}([wdijk])[1-9abc]?\d{4}")
# With more than this share of its lines unreadable, a file is not what its header says.
_MOST_BAD = 0.05


@dataclass(frozen=True)
class BuoyTable:
    """Rows of one layout. `kind` is `standard` or `summary`, with `columns`; or what `bands` holds by frequency."""

    kind: str
    time: Times
    columns: dict[str, Floats] = field(default_factory=dict)
    frequency: Floats = field(default_factory=lambda: np.empty(0))
    bands: Floats = field(default_factory=lambda: np.empty((0, 0)))


def _texts(path: Path) -> Iterator[tuple[str, str]]:
    """The name and text of the file, or of each file in an archive."""
    content = read_bytes(path, most=_MOST_BYTES)
    try:
        if content.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
                if sum(each.file_size for each in members) > _MOST_BYTES:
                    raise InputError(f"{path}: this archive is too large for buoy files. Unpack those that you need.")
                files = [(f"{path}/{each.filename}", archive.read(each)) for each in members]
        else:
            files = [(str(path), content)]
        for name, own in files:
            own = gzip.GzipFile(fileobj=io.BytesIO(own)).read(_MOST_BYTES + 1) if own[:2] == b"\x1f\x8b" else own
            if len(own) > _MOST_BYTES:
                raise InputError(f"{name}: this is too large for a buoy file when it is unpacked. Check its name.")
            yield name, decode_text(own, Path(name)).rstrip("\x1a\0")
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{path}: it cannot be unpacked ({error}). Download it again.") from None


def _with_spaces(header: str, body: str) -> tuple[list[str], str]:
    """A file that has been through a spreadsheet keeps its columns, even where a cell is empty."""
    mark = next((mark for mark in ";\t," if mark in header), None)
    if mark:
        header, body = (text.replace('"', "") for text in (header, body))
        header, body = (text if mark == "," else text.replace(",", ".") for text in (header, body))
        body = re.sub(rf"(?m){mark}(?= *{mark}| *$)", f"{mark}MM", re.sub(rf"(?m)^[{mark} ]+$", "", body))
        header, body = header.replace(mark, " "), body.replace(mark, " ")
    if "SwD" in header:
        body = re.sub(rf"(?<= )({'|'.join(COMPASS)})(?= )", lambda word: str(22.5 * COMPASS.index(word[0])), body)
    return header.replace("#", " ").split(), body.replace("MM", "nan").replace("(", " ").replace(")", " ")


def _words_in(lines: Collection[str]) -> Indices:
    """How many each has. Splitting them would take longer than reading their numbers."""
    text = np.frombuffer("\n".join(["", *lines]).encode(), np.uint8)
    starts = np.flatnonzero((text[1:] > ord(" ")) & (text[:-1] <= ord(" ")))
    return np.diff(np.searchsorted(starts, np.flatnonzero(text == ord("\n"))), append=starts.size)


def _readable(line: str, wanted: list[int]) -> bool:
    try:
        cells = line.split()
        return all(not np.isinf(float(cells[at])) and "_" not in cells[at] and cells[at].isascii() for at in wanted)
    except ValueError:
        return False


def _numbers(lines: dict[int, str], wanted: list[int]) -> tuple[list[int], Floats]:
    """The lines that could be read, and their columns."""
    if not lines:
        return [], np.empty((0, len(wanted)))
    try:
        numbers = np.loadtxt(list(lines.values()), usecols=wanted, ndmin=2, comments=None)
        if not np.isinf(numbers).any():
            return list(lines), numbers
    except ValueError:
        pass  # the lines at fault are found below, and reported by the caller
    good = {number: line for number, line in lines.items() if _readable(line, wanted)}
    return _numbers(good if len(good) < len(lines) else {}, wanted)


def _times(stamps: Floats) -> Times:
    """From the year, month, day, hour and perhaps minute. NaT for a date that does not exist."""
    whole = np.nan_to_num(np.clip(stamps, -1, 9999), nan=-1).astype(np.int64)
    year, month, day, hour, minute = (*whole.T, 0 * whole[:, 0])[:5]
    year = np.where((year >= 0) & (year < 100), year + np.where(year < 70, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    real = (whole == stamps).all(axis=1) & (whole >= 0).all(axis=1) & (days.astype("M8[M]") == months)
    real &= (year >= 1900) & (month >= 1) & (month <= 12) & (hour <= 24) & (minute < 60)
    return np.where(real, days + (60 * hour + minute).astype("m8[m]"), np.datetime64("NaT", "m"))


def _rows(lines: dict[int, str], clock: int, wanted: list[int]) -> tuple[list[int], Times, Floats]:
    kept, numbers = _numbers(lines, [*range(clock), *wanted])
    real = ~np.isnat(time := _times(numbers[:, :clock]))
    return kept if real.all() else np.compress(real, kept).tolist(), time[real], numbers[real, clock:]


def _historical_kind(name: str, body: str) -> str:
    """The five kinds look alike, but only a density has decimals."""
    if named := _HISTORICAL.search(Path(name).name):
        return _LETTERS[named[1].lower()]
    if "." in body:
        return "density"
    raise InputError(
        f"{name}: only its name can tell whether this file has directions or r. Give it NDBC's name again, such as "
        "41010d2019.txt."
    )


def _banded(kind: str, time: Times, frequency: Floats, bands: Floats, per: float = 1.0) -> BuoyTable:
    return BuoyTable(kind, time, {}, frequency, np.where((bands == _BAND_FILL) | (bands < 0), np.nan, bands) / per)


def _blocks(name: str, names: list[str], lines: dict[int, str]) -> Iterator[tuple[list[int], BuoyTable]]:
    """Of the lines below one header, each with the lines that it was made from."""
    clock, numbers = 5 if "mm" in names[:5] else 4, np.fromiter(lines, int, len(lines))
    widths = _words_in(lines.values())

    def of_width(*wanted: int) -> dict[int, str]:
        own = np.isin(widths, wanted)
        return lines if own.all() else {number: lines[number] for number in numbers[own].tolist()}

    if "WVHT" in names:  # in some years, rows lack their last column
        own = {key: names.index(key) for key in _FILLS if key in names}
        whole = of_width(len(names), len(names) - (names[-1] not in own))
        kept, time, values = _rows(whole, clock, list(own.values()))
        values[(values == [_FILLS[key] for key in own]) | (values >= _BAND_FILL) | (values < 0)] = np.nan
        yield kept, BuoyTable("summary" if "SwH" in own else "standard", time, dict(zip(own, values.T, strict=True)))
    elif kind := next((kind for word, kind in _WORDS.items() if word in names), None):
        first = clock + ("Sep_Freq" in names)
        for width in np.unique(widths).tolist():  # pairs of a value and its frequency; a buoy may change its bands
            cut_off = len(alike := of_width(width)) == 1 and width < widths.max()
            if width > first + 4 and (width - first) % 2 == 0 and not cut_off:
                kept, time, pairs = _rows(alike, clock, list(range(first, width)))
                if kept:
                    yield kept, _banded(kind, time, np.median(pairs[:, 1::2], axis=0), pairs[:, ::2])
    elif names[clock:] and all(re.fullmatch(r"\d?\.\d+", word) for word in names[clock:]):
        kind = _historical_kind(name, "".join(list(lines.values())[:100]))
        kept, time, bands = _rows(of_width(len(names)), clock, list(range(clock, len(names))))
        yield kept, _banded(kind, time, np.array(names[clock:], float), bands, 100 if kind in ("r1", "r2") else 1)
    else:
        raise InputError(
            f"{name}: its header has no WVHT and no frequencies, so it has no waves. Give NDBC's standard "
            "meteorological file, or its spectral files."
        )


def read_blocks(path: Path) -> tuple[list[BuoyTable], list[Notice]]:
    """Several years may follow each other in one file, each below its own header."""
    blocks, notices = [], []
    for name, text in _texts(path):
        if not (headers := list(_HEADER.finditer(text))):
            raise InputError(
                f"{name}: no line begins with YY or #YY, so this is not a buoy file of NDBC's. Give such a file as "
                "it was downloaded. A seabed grid goes after --seabed."
            )
        bad, count = list[int](), 0
        for header, end in zip(headers, [*(each.start() for each in headers[1:]), len(text)], strict=True):
            names, body = _with_spaces(header[0], text[header.end() : end])
            numbered = enumerate(body.split("\n"), start=text.count("\n", 0, header.end()) + 1)
            lines = {number: line for number, line in numbered if line.strip(' "#') and "#" not in line}
            found = list(_blocks(name, names, lines))
            blocks += [block for _, block in found if block.time.size]
            bad, count = bad + sorted(set(lines).difference(*(kept for kept, _ in found))), count + len(lines)
        if bad:
            cause = f"{name}, line {bad[0]}: its time or its numbers do not fit the header."
            if len(bad) > max(_MOST_BAD * count, 1):
                raise InputError(f"{cause} {len(bad)} of the {count} lines are like this. Download the file again.")
            notices.append(
                Notice("unreadable_lines", f"{cause} {format_count(len(bad), 'such line')} could not be used.")
            )
    return blocks, notices
