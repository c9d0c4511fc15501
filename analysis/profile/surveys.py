"""Reading a survey: which columns are x, y and z, and which points belong to each line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from os import PathLike as OsPathLike
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Notice, format_count, join_names
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...tank.readers.column_names import apply_unit_suffix, display_name, is_time_name
from ...tank.readers.fill_values import mask_fill_values
from ...tank.readers.formats import parse_table
from ...tank.readers.table import ReadOptions, SampleTable
from ...tank.records.record import Channel
from ...tank.setup.units import METRES_PER, SECONDS_PER, is_raw_unit, split_unit, unit_symbol

# A column's role is the first of these whose words its name has.
_ROLE_WORDS = {
    "other": "intensity|quality|amplitude|signal|confidence|temp|temperature|std|sd|sigma|error|u95|flag|date|slope",
    "x": "x|chainage|cross shore|crossshore",
    "z": "z|zb|elev|elevation|height|level|bed|bottom|h[oö]he|hoogte|cota|altitude",
    "depth": "depth|tiefe|diepte|profundidad|profondeur",
    "y": "y|alongshore|longshore|lateral",
    "place": "distance|dist|station|position|pos|abstand|afstand|distancia",
    "line": "line|transect|profile|section|scan",
    "count": "no|nr|n|id|index|point|pt|number|unnamed",
}
# Points that are scattered across the flume are gathered into at most this many strips, each with this many points.
_MAX_STRIPS = 10
_MIN_STRIP_POINTS = 50
_LAYOUTS = "Give a column x and a column z for each line, or the columns x, y and z."


class Line(NamedTuple):
    """Values `z` at rising `x`, all finite. A line that the file gives a place across the flume has that as `y`."""

    x: Floats
    z: Floats
    name: str = ""
    y: float | None = None

    @property
    def spacing(self) -> float:
        """The usual distance between two points."""
        return float(np.median(np.diff(self.x)))

    def where(self, kept: np.ndarray | slice) -> Self:
        """Return the line with only these points."""
        return self._replace(x=self.x[kept], z=self.z[kept])


@dataclass(frozen=True, eq=False)
class Survey:
    """The lines of one survey, in the `units` of its x and its z. A unit is None if it is not known."""

    source: str
    lines: tuple[Line, ...]
    units: tuple[str | None, str | None]
    read_as: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    sha256: str | None = None

    @property
    def extent(self) -> tuple[float, float]:
        """The lowest and the highest x."""
        return min(line.x[0] for line in self.lines), max(line.x[-1] for line in self.lines)


def _role(channel: Channel) -> str:
    """Return what the name of a column says that it holds, or an empty string."""
    if is_time_name(channel.name) or channel.unit in SECONDS_PER:
        return "other"
    words = " ".join(re.findall(r"[^\W\d_]+", channel.name.casefold()))
    return next((role for role, names in _ROLE_WORDS.items() if re.search(rf"\b({names})\b", words)), "")


def _counts_rows(values: Floats) -> bool:
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _runs_one_way(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).all() or (steps < 0).all())


def _is_across(x: Floats, middle: Floats, z: Floats) -> bool:
    """Say whether the second of three columns is y. Unlike a line's level, y is constant or jumps about along x."""
    order = np.lexsort((np.random.default_rng(0).random(x.size), x))
    middle, z = (values[order][np.isfinite(values[order])] for values in (middle, z))
    if np.ptp(middle) == 0:
        return bool(np.ptp(z))
    spread = np.mean(np.abs(middle - middle.mean()))
    jump = np.mean(np.abs(np.diff(middle)))
    repeats = np.unique(x).size < 0.75 * x.size and np.unique(middle).size < 0.25 * x.size
    return bool(jump > 0.6 * spread and (repeats or jump > 3 * np.mean(np.abs(np.diff(z)))))


def _find_roles(table: SampleTable) -> dict[int, str]:
    """Return x, y, z or depth for each column that is used, by its name or else by its place."""
    values = table.values
    named = {index: _role(channel) for index, channel in enumerate(table.channels)}
    roles = {index: role for index, role in named.items() if role != "other" and np.isfinite(values[index]).any()}
    if len(roles) > 2:
        first, second, *_, last = roles
        # A column 0, 1, 2 with no name may also be x. It is a count if the next column can be x and the last cannot.
        next_is_x = _runs_one_way(values[second]) and np.nanstd(values[second]) > 1.3 * np.nanstd(values[last])
        if not roles[first] and _counts_rows(values[first]) and next_is_x:
            del roles[first]
    if len(roles) > 2:
        roles = {index: role for index, role in roles.items() if role != "count"}
    if len(roles) < 2:
        raise InputError(f"{table.source}: a survey needs at least two columns of numbers. {_LAYOUTS}")

    if len(roles) == 3 and not any(roles.values()):
        first, second, last = roles
        has_few_values = np.unique(values[first]).size < min(np.unique(values[second]).size / 5, _MAX_STRIPS)
        if has_few_values and _is_across(*values[[second, first, last]]):
            roles |= {first: "y", second: "x"}
    if "x" not in roles.values():
        preferred = [index for wanted in ("place", "", "count", "y") for index in roles if roles[index] == wanted]
        is_record = any(is_time_name(channel.name) for channel in table.channels) and "place" not in roles.values()
        if is_record or not preferred:
            names = join_names(display_name(channel) for channel in table.channels)
            raise InputError(f"{table.source}: none of the columns {names} is x. {_LAYOUTS}")
        roles[preferred[0]] = "x"
    others = [index for index, role in roles.items() if role != "x"]
    levels = [index for index in others if roles[index] in ("z", "depth")]
    if not levels:
        levels = others
        x = values[next(index for index, role in roles.items() if role == "x")]
        is_labelled = len(others) == 2 and roles[others[0]] in ("y", "line") and roles[others[0]] != roles[others[1]]
        if len(roles) == 3 and len(others) == 2 and (is_labelled or _is_across(x, *values[others])):
            roles[others[0]] = "y"
            levels = others[1:]
        roles |= dict.fromkeys(levels, "z")
    across = [index for kind in ("line", "y") for index in others if roles[index] == kind]
    used = {index: role for index, role in roles.items() if role in ("x", "z", "depth")}
    return used | dict.fromkeys(across[:1], "y")


def _make_line(x: Floats, z: Floats, name: str = "", y: float | None = None) -> Line:
    """Return the points that are complete, in order of x. Points at the same x give their median."""
    complete = np.isfinite(x) & np.isfinite(z)
    order = np.lexsort((z[complete], x[complete]))
    levels = z[complete][order]
    places, first, counts = np.unique(x[complete][order], return_index=True, return_counts=True)
    return Line(places, (levels[first + (counts - 1) // 2] + levels[first + counts // 2]) / 2, name, y)


def _split_by_y(x: Floats, y: Floats, z: Floats) -> list[Line]:
    """Return a line for each y. Points whose y wanders are gathered into lines, or into strips of equal width."""
    x, y, z = (values[np.isfinite(y)] for values in (x, y, z))
    places, counts = np.unique(y, return_counts=True)
    steps = np.diff(places)
    is_break = steps > 0.3 * steps.max(initial=0)
    most_lines = y.size / 5
    if counts.min() >= max(5, counts.max() / 2):
        edges = places[1:]
    elif np.count_nonzero(is_break) < most_lines and steps[is_break].sum() >= 0.6 * steps.sum():
        edges = places[1:][is_break]
    else:
        strips = int(np.clip(y.size // _MIN_STRIP_POINTS, 1, _MAX_STRIPS))
        edges = np.linspace(places[0], places[-1], strips + 1)[1:-1]
    numbers = np.digitize(y, edges)
    lines = []
    for number in np.unique(numbers):
        inside = numbers == number
        place = float(np.median(y[inside]))
        lines.append(_make_line(x[inside], z[inside], f"y = {place:.4g}", place))
    return lines


def _split_by_label(x: Floats, labels: Sequence[str], z: Floats, name: str) -> list[Line]:
    """Return a line for each label in a column of text, if every label names a line that spans most of the survey."""
    if len(labels) == x.size and 1 < len(set(labels)) < x.size / 5:
        texts = np.array(labels)
        lines = [_make_line(x[texts == label], z[texts == label], label) for label in sorted(set(labels))]
        if all(line.x.size and np.ptp(line.x) > 0.5 * (np.nanmax(x) - np.nanmin(x)) for line in lines):
            return lines
    return [_make_line(x, z, name)]


def _length_unit(channel: Channel, source: str) -> str | None:
    """Return the unit of length that a column states. A datum may follow it, as in `m NAP`."""
    if not channel.unit:
        return None
    symbol = unit_symbol(channel.unit) or unit_symbol(re.split(r"[\s,+]", channel.unit)[0])
    if symbol in METRES_PER:
        return symbol
    if is_raw_unit(channel.unit) or channel.unit.casefold() in ("km", "dm", "um", "μm", "px", "pixel", "pixels"):
        cause = f"{display_name(channel)} is in {channel.unit}"
        raise InputError(f"{source}: {cause}. Convert it to one of {join_names(METRES_PER)}.")
    return None


def _survey_from_table(table: SampleTable) -> Survey:
    roles = _find_roles(table)
    x_columns = [index for index, role in roles.items() if role == "x"]
    z_columns = [index for index, role in roles.items() if role in ("z", "depth")]
    y_columns = [index for index, role in roles.items() if role == "y"]
    if not z_columns:
        raise InputError(f"{table.source}: no column holds the level of the bed. {_LAYOUTS}")
    columns = {}
    units = []
    for indices in (x_columns, z_columns):
        stated = {index: _length_unit(table.channels[index], table.source) for index in indices}
        common = next(filter(None, stated.values()), None)
        units.append(common)
        for index, unit in stated.items():
            columns[index] = table.values[index] * (METRES_PER[unit] / METRES_PER[common] if unit and common else 1)

    lines = []
    notes = []
    for index in z_columns:
        x = columns[max((column for column in x_columns if column < index), default=x_columns[0])]
        z = columns[index]
        name = display_name(table.channels[index])
        if roles[index] == "depth" and np.nanmedian(z) > 0:
            z = -z
            notes.append(f"{name} is measured downwards")
        if y_columns:
            lines += _split_by_y(x, table.values[y_columns[0]], z)
        else:
            lines += _split_by_label(x, table.row_labels, z, name)
    lines = [line for line in lines if line.x.size >= 2]
    if not lines:
        raise InputError(f"{table.source}: no line has two points at different x. {_LAYOUTS}")
    for axis, indices in (("x", x_columns), ("y", y_columns), ("z", z_columns)):
        if indices:
            notes.append(f"{axis} from {join_names((display_name(table.channels[each]) for each in indices), most=4)}")
    notes.append(f"{format_count(len(lines), 'line')} with {sum(line.x.size for line in lines)} points")
    return Survey(table.source, tuple(lines), (units[0], units[1]), (*table.read_as, *notes), table.warnings)


def _table_from_array(points: ArrayLike, source: str) -> SampleTable:
    """Return the table of an array or a data frame. Its longer side runs over the points."""
    try:
        values = np.array(points, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 2 or not values.size:
        raise InputError(f"{source} is no table of numbers. Give a file, or (x, z) with a z for each x.")
    names = [str(name) for name in getattr(points, "columns", ())]
    if names or len(values) > len(values.T):
        values = values.T
    labels = [split_unit(name) for name in names] or [("", "m")] * len(values)
    channels = (apply_unit_suffix(Channel(name, unit, index + 1)) for index, (name, unit) in enumerate(labels))
    return SampleTable(source, tuple(channels), values)


def read_survey(given: PathLike | ArrayLike, label: str, sheet: str | None = None) -> Survey:
    """Read a survey from a text table, from a `sheet` of a workbook, or from an array that is called by its `label`."""
    if not isinstance(given, str | OsPathLike):
        return _survey_from_table(mask_fill_values(_table_from_array(given, label), ()))
    content = read_bytes(Path(given))
    options = ReadOptions(group=sheet, wanted=frozenset({"x", "z"}), untimed=True)
    table = parse_table(content, str(given), options, typed=True)
    table = mask_fill_values(replace(table, values=np.array(table.values, dtype=float)), ())
    survey = replace(_survey_from_table(table), sha256=sha256(content).hexdigest())
    return replace(survey, source=f"{given}, sheet {sheet}") if sheet else survey
