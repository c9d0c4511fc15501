"""Which of a file's arrays are the samples of the run, and which of them share their times."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import InputError, join_names
from ..setup.units import name_key
from .column_names import time_unit
from .guards import check_shape
from .named_arrays import NamedArray, as_rows
from .table import ReadOptions, SampleTable

# Arrays under this share of the longest's length are facts about the run, such as the probes' places.
ANCILLARY = 0.1
# In a group that is one probe's, an array of such a name is its signal.
_SIGNAL = re.compile(r"data|values?|y|signal|samples|eta|elev\w*|level|surface|volt\w*|raw", re.IGNORECASE)


def _is_clock(series: NamedArray) -> bool:
    return bool(time_unit(series.channel()))


def _is_wanted(series: NamedArray, hints: ReadOptions) -> bool:
    channel = series.channel()
    return any(name_key(name) in hints.wanted for name in (channel.name, *channel.aliases))


def _groups(every: Sequence[NamedArray]) -> str:
    return join_names(dict.fromkeys(each.group or re.sub(r" \d+$", "", each.name) for each in every), most=20)


def _holds(owner: str, series: NamedArray) -> bool:
    return not owner or bool(re.match(re.escape(owner) + r"( \d+$|/|$)", series.path, re.IGNORECASE))


def _in_group(every: Sequence[NamedArray], hints: ReadOptions, source: str) -> Sequence[NamedArray]:
    if own := [each for each in every if _holds((hints.group or "").strip("/"), each)]:
        sizes = {each.values.size for each in own if not any(map(_is_clock, own))}  # its time may stand outside it
        return [each for each in every if each in own or (_is_clock(each) and each.values.size in sizes)]
    raise InputError(f"{source} has no group {hints.group!r}. It has {_groups(every)}.")


def _by_probe(every: Sequence[NamedArray], hints: ReadOptions) -> list[NamedArray] | None:
    """Named after their groups, if the file has a group for each probe: A/data, B/data and so on."""
    again = Counter(each.name for each in every if each.group and not _is_clock(each))
    repeated = [each for each in every if each.group and again[each.name] > 1]
    if not repeated or any(name_key(each.channel().name) in hints.wanted for each in repeated):
        return None  # each group is then a run
    names = {each.name for each in repeated}
    signal = min((name for name in names if _SIGNAL.fullmatch(name) or len(names) == 1), default=None)
    asked_for = any(name_key(name) in hints.wanted for each in repeated for name in (each.path, each.group))
    if not (signal or asked_for):
        return None

    def named(each: NamedArray) -> NamedArray:
        above, _, own = each.group.rpartition("/")
        if each.name != signal or name_key(each.path) in hints.wanted:
            return replace(each, name=each.path)
        return replace(each, name=f"{above} {own}" if own.isdecimal() and above else own)

    return [named(each) if each in repeated else each for each in every]


def _owner(path: str) -> str:
    return path.strip("/").rpartition("/")[0]


def _stated_for(series: NamedArray, facts: Mapping[str, float]) -> float | None:
    """What is stated nearest above it."""
    own = [path for path in facts if _owner(path) and _holds(_owner(path), series)]
    return facts[max(own, key=len)] if own else None


def _sets(every: Sequence[NamedArray]) -> list[list[NamedArray]]:
    """Those of one length, step and start. A clock goes with those of its length, or of its group if each has one."""
    clocks = [each for each in every if _is_clock(each)]
    own_clock = {(each.group, each.values.size) for each in clocks}

    def clocks_of(series: NamedArray) -> list[NamedArray]:
        size = series.values.size
        long_enough = [clock for clock in clocks if clock.values.size == size]
        return [c for c in long_enough if c.group == series.group or (series.group, size) not in own_clock]

    sets: dict[tuple[object, ...], list[NamedArray]] = {}
    for each in (each for each in every if each not in clocks):
        timed = [id(clock) for clock in clocks_of(each) if np.isfinite(clock.values).any()]
        key = (*timed,) if timed else (each.values.size, f"{each.step or 0:.7g}", each.start, each.segments)
        sets.setdefault(key, []).append(each)
    for own in sets.values():
        own += clocks_of(own[0])
    return [sorted(own, key=every.index) for own in sets.values()] or [clocks]


def _overlap(one: NamedArray, other: NamedArray) -> bool:
    """Whether both have the same step, and were recorded at the same time."""
    first, second = sorted((one, other), key=lambda each: each.start)
    return bool(
        first.step and first.step == second.step and second.start - first.start < first.step * first.values.size
    )


def _chosen(every: Sequence[NamedArray], hints: ReadOptions, source: str, *, by_probe: bool) -> list[list[NamedArray]]:
    """The sets with the probes in them. Several are read together only if each has times of its own."""
    sets, longest = _sets(every), max(each.values.size for each in every)
    probes = [own for own in sets if any(_is_wanted(each, hints) for each in own)]
    chosen = probes or [own for own in sets if own[0].values.size > ANCILLARY * longest] or sets[:1]
    late = [own for own in sets if own[-1].start != chosen[0][-1].start and _overlap(own[-1], chosen[0][-1])]
    series = {each for own in chosen for each in own if not _is_clock(each)}
    again = [name for name, n in Counter(name for name, _ in {(e.name, e.group) for e in series}).items() if n > 1]
    timed = all(own[-1].step or any(map(_is_clock, own)) for own in chosen)
    if again or not (all(own in late for own in chosen[1:]) or by_probe or (probes and timed)):
        what = (
            f"that each have {join_names(sorted(again), most=3)}" if again else "with different times, rates or lengths"
        )
        raise InputError(
            f"{source} has several sets of samples {what}: {_groups([each for own in chosen for each in own])}. "
            "Name one with --group, or as group under [record]; or name the probes as the file does."
        )
    names = {each.name for each in series}
    return chosen + [own for own in late if own not in chosen and not names & {each.name for each in own}]


def _with_rate(
    table: SampleTable, rates: Mapping[str, float], chosen: Sequence[NamedArray], every: Sequence[NamedArray]
) -> SampleTable:
    """The rate that is stated with the samples or above them; or else apart from any data. All such must agree."""
    own = [path for path in rates if any(_holds(_owner(path), each) for each in chosen)]
    if len({rates[path] for path in own or rates}) != 1:
        return table
    path = (own or [*rates])[0]
    if own or not any(_holds(_owner(path), each) for each in every):
        return replace(table, rate=rates[path])
    return replace(table, rate_doubt=f"its only rate, {rates[path]:g} Hz in {path}, belongs to other data")


def table_of(
    every: Sequence[NamedArray],
    source: str,
    hints: ReadOptions,
    rates: Mapping[str, float] = {},
    starts: Mapping[str, float] = {},
) -> SampleTable:
    """`rates` (Hz) and `starts` (s) are those that the file states apart from its series, by their paths."""
    if not every:
        raise InputError(f"{source}: it holds no array of numbers. Check that it is the right file.")
    everything, within = every, _in_group(every, hints, source)
    left_out = [each.path for each in every if each not in within]
    by_probe = _by_probe(every := within, hints)
    if not by_probe and len({_stated_for(each, starts) for each in every} - {None}) > 1:
        by_probe = list(every)  # each array states its own start
    if by_probe:
        steps = [1 / rate if (rate := _stated_for(each, rates)) else each.step for each in every]
        begins = [_stated_for(each, starts) or each.start for each in every]
        every = [
            replace(each, step=step, start=start) for each, step, start in zip(by_probe, steps, begins, strict=True)
        ]
    chosen, tables = _chosen(every, hints, source, by_probe=bool(by_probe)), []
    used = [each for each in every if any(each in own for own in chosen)]
    check_shape(len(used), sum(each.values.size for each in used), source)
    for own in chosen:
        first = next((each for each in own if not _is_clock(each)), own[0])
        channels = tuple(each.channel(used.index(each) + 1) for each in own)
        table = SampleTable(source, channels, as_rows(own), start=first.start)
        table = replace(table, segments=first.segments, time_of_day=any(each.of_day for each in own))
        tables.append(replace(table, rate=1 / first.step) if first.step else _with_rate(table, rates, own, everything))
    table = replace(tables[0], beside=tuple(tables[1:]))
    together = len({(own.start, own.rate) for own in tables}) == 1 and not any(map(_is_clock, used))
    if together and len({own.rows for own in tables}) > 1:
        table = table.warn("lengths_differ", "its channels differ in length, and are taken to start together.")
    for own in chosen:
        late, firsts = np.ptp([each.start for each in own]), {each.values[0] for each in own if _is_clock(each)}
        firsts = {first for first in firsts if np.isfinite(first)}
        if len(firsts) == 1 and late > (own[-1].step or np.inf):
            message = f"its channels are said to start up to {late:.4g} s apart, but their times all start together. "
            table = table.warn("starts_differ", message + "If they did not, phases, Kr and celerity are wrong.")
    left_out += [each.path for each in every if each not in used]
    return table.with_notes(
        *([f"left out, as of another group, length or rate: {join_names(left_out)}"] if left_out else [])
    )
