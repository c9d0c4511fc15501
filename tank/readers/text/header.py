"""Finding the names and the units of the columns in the rows above the samples.

A header may also hold a title, the date, serial numbers and settings, which must not be taken for names.
"""

import re
from itertools import groupby, pairwise

from ...records.record import Channel
from ...setup.units import SECONDS_PER, is_raw_unit, parse_unit, split_unit, unit_symbol
from ..column_names import apply_unit_suffix, is_time_name
from ..timing.time_of_day import DATE_PATTERN, is_time_of_day
from .dialect import RowLayout

HeaderRow = list[str]
# Any row this near the samples may have the names. One further up must begin as names do, or have units below it.
_NEAR_ROWS = 10
MAX_HEADER_ROWS = 200

_DATA_ANNOUNCEMENT = re.compile(r"\W*((begin|start)[ _]?(of )?)?data\W*|\W*end[ _]?(of[ _])?header\W*", re.IGNORECASE)
_NUMBERED_NAME = re.compile(r"([^\W\d]\D*?)(\d+)")
# A table of channels calls a channel, or its own first column, by one of these words.
_CHANNEL_WORD = re.compile(
    r"(ch|chan|channel|kanal|ai|input|probe|gauge|gage|sensor|signal|wg|wp|name|no|id)[\W_]*(name|no|number|id)?\W*",
    re.IGNORECASE,
)
_SETTING_WORD = re.compile(
    r"(gain|offset|zero|range|scal(e|ing)|slope|factor|calibration|sensitivity|serial|rate|frequency|interval)s?\b",
    re.IGNORECASE,
)
# These units stand beside a probe's in a logger's row of units. wavetank converts none of them.
_OTHER_UNIT = re.compile(
    r"(°|º|deg(rees?)?[ _.]?)[cfk]|℃|celsius|kelvin|%.*|percent|ppt|ppm|psu|ntu|ftu|rpm|db|[km]?w|psi[agd]|mpa|atm|torr"
    r"|(mm|cm|m|in|ft) ?(h2o|h₂o|hg|wc|ws)|lbs?|knots?|[a-zµμ°]{1,4}[23²³]?/[a-z]{1,3}\^?[23²³]?|unitless|n/a",
    re.IGNORECASE,
)
# The "unit" of a column of time stamps is their format, their time zone, or TS in Campbell's tables.
_TIME_STAMP_UNIT = re.compile(r"TS|(UTC|GMT)[-+ :\d]*|(?i:.*\b(hh?:mm|yyyy)\b.*)")
# catman writes the channel's number after its name.
_CATMAN_CHANNEL_NUMBER = re.compile(r"\s+CH ?= ?\d+$")
# A spreadsheet needs an apostrophe before a name that looks like a formula.
_FORMULA_ESCAPE = re.compile(r"^'(?=\s*[-=+@])")


def announces_data(line: str) -> bool:
    """Say whether the line only announces the samples, as `[Data]` does."""
    return bool(_DATA_ANNOUNCEMENT.fullmatch(line))


def is_numbered_name(label: str) -> bool:
    """Say whether this is a word and a number, such as `Channel 2`."""
    return bool(_NUMBERED_NAME.fullmatch(label))


def _split_header_line(line: str, layout: RowLayout) -> HeaderRow:
    """Return a label for each column if the line can be split so, and otherwise its cells as they come."""
    delimiter = layout.dialect.delimiter
    line = re.sub(r"^\s*(#+|%+|//)", "", line)
    line = re.sub(r'^\((".*")\)\s*$', r"\1", line)  # Fluent puts the quoted names in brackets
    cells = layout.dialect.split(line)
    while len(cells) > layout.width and not cells[-1]:
        cells.pop()
    if delimiter and 1 < layout.required_width <= len(cells):
        cells += [""] * (layout.width - len(cells))
    if '"' in line or (delimiter and len(cells) > 1):
        return cells
    # The header may have another separator than the samples, and its names may have single spaces in them.
    splits = [re.split(r"[,;]", line), re.split(r"\s{2,}|\t", line.strip())]
    if not delimiter:
        word_with_unit = r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?"
        lone_unit = r"[\[(][^\])]*[\])]"
        splits.append(re.findall(f"{word_with_unit}|{lone_unit}", line))
    return next((labels for labels in splits if len(labels) == layout.width), cells)


def header_rows(lines: list[str], layout: RowLayout) -> list[HeaderRow]:
    """Split the lines above the samples of a text file into labels."""
    return [_split_header_line(line, layout) for line in lines[-MAX_HEADER_ROWS:]]


# Rows of units


def _is_unit(label: str) -> bool:
    """Say whether this is a unit. A lone letter, such as A or N, is more often a name, unless it is m, s, h or V."""
    if unit_symbol(label) or _OTHER_UNIT.fullmatch(label) or _TIME_STAMP_UNIT.fullmatch(label):
        return True
    return len(label) > 1 and bool(parse_unit(label) or is_raw_unit(label))


def _is_mostly_units(row: HeaderRow) -> bool:
    filled = [label for label in row if label.strip("-")]
    units = [label for label in filled if _is_unit(label) or label[0] + label[-1] in ("[]", "()")]
    return 2 * len(units) > len(filled)


def _is_unit_row(row: HeaderRow) -> bool:
    """Say whether a row anywhere in the header has the units. Its first cell may say what the row is."""
    if re.fullmatch(r"TS|[Uu]nits?:?", row[0]):
        return True
    return _is_mostly_units(row[1:]) and any(map(_is_unit, row))


def _has_units_for(row: HeaderRow, names: HeaderRow) -> bool:
    """Say whether a row has the units of the names directly above it, even if most of those units are not known.

    That is so if it has a unit of time below a name for time, or if half of it is units and the names are none.
    """
    if len(row) != len(names):
        return False
    time_labels = [label for name, label in zip(names, row, strict=True) if is_time_name(name)]
    if any(unit_symbol(label) in SECONDS_PER or _TIME_STAMP_UNIT.fullmatch(label) for label in time_labels):
        return True
    if not all(names[1:]) or any(map(_is_unit, names)) or any(map(is_time_name, row)) or _SETTING_WORD.search(row[0]):
        return False
    filled = [label for label in row if label.strip("-")]
    # A lone letter is a unit only in a row that cannot be the names, because it repeats a label or skips the time.
    cannot_be_names = len(set(filled)) < len(filled) or "" in time_labels
    candidates = filled if cannot_be_names else [label for label in filled if len(label) > 1]
    units = [label for label in candidates if parse_unit(label) or _OTHER_UNIT.fullmatch(label)]
    return bool(units) and 2 * len(units) >= len(filled)


def _take_units(rows: list[HeaderRow], width: int) -> tuple[list[HeaderRow], HeaderRow]:
    """Return the header without its row of units, and a unit or an empty string for each column."""
    no_units = [""] * width
    if len(rows) > 1 and _is_mostly_units(rows[-1]) and len(rows[-1]) == len(rows[-2]):
        return rows[:-1], rows[-1] + no_units
    full_rows = [row for row in rows if len(row) == width]
    if len(full_rows) < 2 or all(map(_is_mostly_units, full_rows)):
        return rows, no_units
    candidates = [row for row in full_rows if _is_unit_row(row)]
    candidates = candidates or [row for above, row in pairwise(full_rows) if _has_units_for(row, above)]
    if not candidates:
        return rows, no_units
    return [row for row in rows if row is not candidates[-1]], candidates[-1]


# Rows of settings


def _numbered_stem(row: HeaderRow) -> str:
    """Return `Channel ` for a row that begins with `Channel 2` and goes on, and otherwise an empty string."""
    match = _NUMBERED_NAME.fullmatch(row[0]) if any(row[1:]) else None
    return match[1] if match else ""


def _find_channel_table(rows: list[HeaderRow]) -> range:
    """Find the last block that has a row for each channel: `Channel 1`, `Channel 2` and so on, each with settings."""
    table = range(0)
    for stem, group in groupby(range(len(rows)), key=lambda index: _numbered_stem(rows[index])):
        block = list(group)
        if not stem or len(block) < 2:
            continue
        numbers = [int(rows[index][0].removeprefix(stem)) for index in block]
        heading = rows[block[0] - 1][0] if block[0] else ""
        lists_channels = _CHANNEL_WORD.fullmatch(stem) or _CHANNEL_WORD.fullmatch(heading)
        if lists_channels and numbers == sorted(set(numbers)):
            table = range(block[0], block[-1] + 1)
    return table


def _is_word_with_values(row: HeaderRow, layout: RowLayout) -> bool:
    """Say whether a word is followed by values. Probes that are named by their numbers or positions come in order."""
    values = [layout.dialect.number(cell) for cell in row[1:] if cell]
    numbers = [value for value in values if value is not None]
    if not numbers or (values[0] is None and 2 * len(numbers) <= len(values)):
        return False
    if _SETTING_WORD.search(row[0]):
        return True
    if not row[0] or layout.clock_column == 0 or _CHANNEL_WORD.fullmatch(row[0]):
        return False
    return len(numbers) < len(values) or numbers != sorted(set(numbers))


def _share_a_setting(row: HeaderRow, below: HeaderRow) -> bool:
    """Say whether two rows give different things the same setting, as `A,mm,on` and `B,mm,off` do."""
    if len(row) != len(below) or not (row[0] and below[0]) or row[0] == below[0]:
        return False
    return any(cell and cell == cell_below for cell, cell_below in zip(row[1:], below[1:], strict=True))


def _drop_settings(rows: list[HeaderRow], layout: RowLayout) -> list[HeaderRow]:
    """Return the rows that may name the columns. A row that has a name for time always may."""
    settings = set(range(_find_channel_table(rows).stop))
    settings.update(index for index, row in enumerate(rows) if _is_word_with_values(row, layout))
    for index, (row, below) in enumerate(pairwise(rows)):
        if _share_a_setting(row, below) and not _CHANNEL_WORD.fullmatch(row[0]):
            settings.update((index, index + 1))

    def names_time(row: HeaderRow) -> bool:
        clock_column = layout.clock_column or 0
        return is_time_name(row[0]) or (clock_column < len(row) and is_time_name(row[clock_column]))

    return [row for index, row in enumerate(rows) if index not in settings or names_time(row)]


# The row of names


def _has_distinct_cells(row: HeaderRow, layout: RowLayout) -> bool:
    cells = row[1 : layout.required_width]
    return len(row) == layout.width and len(set(cells) - {""}) == len(cells)


def _begins_with_time(row: HeaderRow, layout: RowLayout) -> bool:
    """Say whether a row has different cells, and has a name for time at its start or above the times of day."""
    return _has_distinct_cells(row, layout) and is_time_name(row[layout.clock_column or 0])


def _begins_with_name(row: HeaderRow, layout: RowLayout) -> bool:
    """Say whether a row has different cells, and begins with the word `Name` or `Channel`."""
    return _has_distinct_cells(row, layout) and row[0].casefold().rstrip("s:") in ("name", "channel")


def _has_date(row: HeaderRow) -> bool:
    return any(is_time_of_day(cell) or re.fullmatch(DATE_PATTERN, cell) for cell in row)


def _candidate_rows(rows: list[HeaderRow], layout: RowLayout) -> list[HeaderRow]:
    """Return the rows that may be names or units. A row with the date of the run is neither."""
    rows = [row for row in rows if not _has_date(row) or _begins_with_name(row, layout)]
    first_near = max(len(rows) - _NEAR_ROWS, 0)
    for index in reversed(range(len(rows) - 1)):
        row = rows[index]
        below = rows[index + 1]
        has_units_below = len(row) == len(below) == layout.width and _is_unit_row(below)
        if has_units_below or _begins_with_time(row, layout) or _begins_with_name(row, layout):
            return rows[min(index, first_near) :]
    return rows[first_near:]


def _choose_names(rows: list[HeaderRow], layout: RowLayout) -> HeaderRow:
    """Choose the last of the rows that are most like names. Rows of serial numbers or the like may follow the names."""
    with_time = [row for row in rows if _begins_with_time(row, layout)]
    with_name = [row for row in rows if _begins_with_name(row, layout)]
    filled = [row for row in rows if any(row[1:])]
    not_assignments = [row for row in filled if not all(re.search(r"[:=]", cell) for cell in row[1:] if cell)]
    varied = [row for row in not_assignments if len(set(row[1:]) - {""}) > 1 or is_time_name(row[0])]
    distinct = [row for row in not_assignments if len(set(row)) == len(row)]
    return (with_time or with_name or varied or distinct or not_assignments or filled or rows)[-1]


def _names_from_channel_table(header: list[HeaderRow], layout: RowLayout, *, has_index: bool) -> HeaderRow:
    """Return the names in a table of channels, if that has a row for each column of samples."""
    names = [header[index][0] for index in _find_channel_table(header)]
    if names and has_index:
        names = ["", *names]
    return names if len(names) == layout.required_width else []


def _find_names(rows: list[HeaderRow], listed_names: HeaderRow, layout: RowLayout, *, has_index: bool) -> HeaderRow:
    """Return the labels of the columns, from the left. There may be fewer labels than columns."""
    full_rows = [row for row in rows if len(row) == layout.width]
    if listed_names and not any(any(row[1:]) for row in full_rows):
        return listed_names
    if full_rows:
        return _choose_names(full_rows, layout)
    if not rows:
        return []
    last = rows[-1]
    if has_index and len(last) == layout.width - 1:
        return ["", *last]
    if layout.dialect.delimiter:
        return last if len(last) >= layout.required_width else []
    return last[:1] if len(last) > 1 else []  # between spaces, only the first word surely belongs to its column


def _make_channel(label: str, unit_label: str, unit_in_cells: str, column: int) -> Channel:
    """Return a column's channel. A unit in its cells counts first, then one in its label, then the row of units."""
    name, unit_in_label = split_unit(_FORMULA_ESCAPE.sub("", label))
    aliases = {split_unit(label)[0], _CATMAN_CHANNEL_NUMBER.sub("", name)} - {name}
    bare_unit = re.sub(r"(?i)^units?:?$", "", unit_label.strip("[]()- "))
    unit_below = unit_symbol(unit_label) or split_unit(unit_label)[1] or bare_unit or None
    if unit_in_label and _is_unit(unit_below or "") and not _is_unit(unit_in_label):
        name = label.strip()  # WG(1) is a name, and (1) is not its unit
        unit_in_label = None
    unit = unit_symbol(unit_in_cells) or unit_in_label or unit_below
    return apply_unit_suffix(Channel(name, unit, column, aliases=tuple(sorted(aliases))))


def name_channels(header: list[HeaderRow], layout: RowLayout, *, has_index: bool) -> list[Channel]:
    """Return a channel for every column. Its name is empty where the header gives none that can be trusted.

    With `has_index`, the first column counts or stamps the rows, and the header may have no cell for it.
    """
    header = [row for row in header if re.search(r"[\w%°]", "".join(row))]
    if layout.required_width > 1:  # above a single column, `Data` is its name
        header = [row for row in header if not announces_data(" ".join(row))]
    rows, units = _take_units(_candidate_rows(header, layout), layout.width)
    listed_names = _names_from_channel_table(header, layout, has_index=has_index)
    labels = _find_names(_drop_settings(rows, layout), listed_names, layout, has_index=has_index)
    labels = labels + [""] * layout.width
    unit_by_column = layout.unit_by_column
    return [
        _make_channel(labels[column], units[column], unit_by_column.get(column, ""), column + 1)
        for column in range(layout.width)
    ]
