"""Named arrays from a file that may hold many, put side by side as one Table."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...plumbing import Floats, InputError, listed
from ..records.record import Channel
from ..setup.units import known_unit, name_key, split_unit
from .limits import check_shape
from .table import Hints, Table, with_suffix_unit

# Arrays under this share of the longest's length are facts about the run, such as the probes' places.
ANCILLARY = 0.1


@dataclass(frozen=True, eq=False)
class Series:
    """`step` and `start` are in seconds, where the file states them."""

    name: str
    values: Floats = field(repr=False)
    unit: str | None = None
    group: str = ""
    step: float | None = None
    start: float = 0.0


def from_array(path: str, array: Any, unit: str | None = None, names: Sequence[str] = ()) -> Iterator[Series]:
    """A series for a vector, or one for each column of a matrix, whose longer side is time. Others give none."""
    array, (group, _, name) = np.squeeze(array), path.rpartition("/")
    if array.dtype.names:
        for each in array.dtype.names:
            yield from from_array(f"{path}/{each}".lstrip("/"), array[each])
    elif array.dtype.kind == "M" and array.ndim == 1 and array.size > 1:
        yield Series(name, (array - array[0]) / np.timedelta64(1, "s"), "s", group)
    elif array.dtype.kind in "fiu" and array.ndim in (1, 2) and array.size > 1:
        rows = np.ma.filled(
            np.ma.atleast_2d(array if array.shape[0] <= array.shape[-1] else array.T).astype(float), np.nan
        )
        check_shape(len(rows), rows.size, path)
        numbered = [name] if array.ndim == 1 else [(f"{name} {n}" if name else "") for n in range(1, len(rows) + 1)]
        for own, values in zip(names if len(names) == len(rows) else numbered, rows, strict=True):
            yield Series(own, values, unit, group)


def evened(series: list[Series], *, cut: bool) -> list[Series]:
    """Channels that were written together end together, where the shortest does."""
    sizes: dict[tuple[str, float | None], list[int]] = {}
    for each in series:
        sizes.setdefault((each.group, each.step), []).append(each.values.size)
    ends = {key: min(own) if cut or 2 * min(own) > max(own) else None for key, own in sizes.items()}
    return [replace(each, values=each.values[: ends[each.group, each.step]]) for each in series]


def _channel(series: Series, column: int) -> Channel:
    name, bracketed = split_unit(series.name)
    unit = series.unit and (known_unit(series.unit) or series.unit)
    if unit and bracketed != unit:  # what is in brackets is then a part of the name
        name = series.name
    return with_suffix_unit(
        Channel(name, unit or bracketed, column, aliases=(f"{series.group}/{series.name}",) if series.group else ())
    )


def _is_wanted(series: Series, hints: Hints) -> bool:
    channel = _channel(series, 0)
    return any(name_key(name) in hints.wanted for name in (channel.name, *channel.aliases))


def _in_group(every: Sequence[Series], hints: Hints, source: str) -> Sequence[Series]:
    if hints.group is None:
        return every
    wanted = hints.group.strip("/").casefold()
    paths = [(each, f"{each.group}/{each.name}".strip("/").casefold()) for each in every]
    if own := [
        each
        for each, path in paths
        if each.group.casefold() == wanted or re.fullmatch(re.escape(wanted) + r"( \d+|/.*)", path)
    ]:
        return own
    raise InputError(f"{source} has no group {hints.group!r}. It has {_groups(every)}.")


def _groups(every: Sequence[Series]) -> str:
    return listed(dict.fromkeys(each.group or re.sub(r" \d+$", "", each.name) for each in every), most=20)


def _together(every: Sequence[Series], hints: Hints, source: str) -> list[Series]:
    """The series that share one time base; where there are several such sets, the one with the probes in it."""
    sets: dict[tuple[int, str], list[Series]] = {}
    for each in every:
        sets.setdefault((each.values.size, f"{each.step or 0:.7g}"), []).append(each)
    longest = max(size for size, _ in sets)
    with_probes = [own for own in sets.values() if any(_is_wanted(each, hints) for each in own)]
    chosen, *others = with_probes or [own for (size, _), own in sets.items() if size > ANCILLARY * longest]
    again = [
        name for name, count in Counter(name for name, _ in {(e.name, e.group) for e in chosen}).items() if count > 1
    ]
    if others or again:
        what = "at different rates or lengths" if others else f"that each have {listed(sorted(again), most=3)}"
        raise InputError(
            f"{source} has several sets of samples {what}: {_groups([e for own in (chosen, *others) for e in own])}. "
            "Name one with --group, or as group under [record]; or name the probes as the file does."
        )
    return chosen


def _holds(owner: str, series: Series) -> bool:
    return not owner or bool(re.match(re.escape(owner) + r"( \d+$|/|$)", f"{series.group}/{series.name}".strip("/")))


def _with_rate(table: Table, rates: Mapping[str, float], chosen: Sequence[Series], every: Sequence[Series]) -> Table:
    """The rate that is stated with the samples or above them; or else elsewhere. All such must agree."""
    owners = {path: path.strip("/").rpartition("/")[0] for path in rates}
    own = [path for path in rates if any(_holds(owners[path], each) for each in chosen)]
    if len({rates[path] for path in own or rates}) != 1:
        return table
    path = (own or [*rates])[0]
    table = replace(table, rate=rates[path])
    if own or not any(_holds(owners[path], each) for each in every):
        return table
    message = f"its rate of {rates[path]:g} Hz is taken from {path}, which stands with other data. Check it."
    return table.warn("rate_assumed", message)


def table_of(every: Sequence[Series], source: str, hints: Hints, rates: Mapping[str, float] = {}) -> Table:
    """`rates` are those that the file states apart from its series, by their paths."""
    if not every:
        raise InputError(f"{source}: it holds no array of numbers. Check that it is the right file.")
    chosen = _together(_in_group(every, hints, source), hints, source)
    check_shape(len(chosen), len(chosen) * chosen[0].values.size, source)
    step, start = chosen[0].step, min(each.start for each in chosen)
    channels = tuple(_channel(each, column) for column, each in enumerate(chosen, start=1))
    table = Table(
        source, channels, np.array([each.values for each in chosen]), rate=1 / step if step else None, start=start
    )
    table = table if step else _with_rate(table, rates, chosen, every)
    if step and (late := max(each.start for each in chosen) - start) > step:
        table = table.warn(
            "starts_differ", f"its channels start up to {late:g} s apart, so phases between them are wrong."
        )
    elif step:
        table = replace(
            table, channels=tuple(replace(c, lag=each.start - start) for c, each in zip(channels, chosen, strict=True))
        )
    left_out = [f"{each.group}/{each.name}".strip("/") for each in every if each not in chosen]
    return table.noting(*([f"left out, as of another group, length or rate: {listed(left_out)}"] if left_out else []))
