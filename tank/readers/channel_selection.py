"""Choosing which arrays of a file are the samples of the run, and which of them share their times.

A "set" is a list of arrays that were sampled at the same times, together with their time array if they have one.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...plumbing import InputError, join_names
from ..setup.units import name_key
from .column_names import is_wanted
from .guards import check_shape
from .named_arrays import NamedArray, stack_values
from .table import ReadOptions, SampleTable

# An array that is shorter than this share of the longest holds facts about the run, such as the probes' positions.
MIN_LENGTH_SHARE = 0.1
# A spectrum has about half as many values as its signal, or fewer.
_MIN_SIGNAL_SHARE = 0.6
# Groups with the same names are of one run if their rates differ by more than this factor.
_MIN_RATE_RATIO = 3.0
# In a group that belongs to one probe, an array with such a name is the probe's signal.
_SIGNAL_NAME = re.compile(r"data|values?|y|signal|samples|eta|elev\w*|level|surface|volt\w*|raw", re.IGNORECASE)
# Where a file has several rates, its time arrays may be named so.
_CLOCK_NAME = re.compile(r"(?i:time)\w+|[tT](_\w+|\d+)|t[A-Z]\w*|\w+(_t|_?(?i:time))")
ArraySet = list[NamedArray]


def _group_names(arrays: Sequence[NamedArray]) -> str:
    """List the groups and matrices that hold these arrays, for a message."""
    names = dict.fromkeys(array.group or re.sub(r" \d+$", "", array.name) for array in arrays)
    return join_names(names, most=20)


def _is_within(array: NamedArray, group: str) -> bool:
    """Say whether the array is in this group or matrix. The empty group is the whole file."""
    return not group or bool(re.match(re.escape(group) + r"( \d+$|/|$)", array.path, re.IGNORECASE))


def _parent(path: str) -> str:
    return path.strip("/").rpartition("/")[0]


def _select_group(arrays: Sequence[NamedArray], group: str | None, source: str) -> list[NamedArray]:
    """Return the arrays in the user's group. If the group has no times, add the time arrays of the same length."""
    inside = [array for array in arrays if _is_within(array, (group or "").strip("/"))]
    if not inside:
        raise InputError(f"{source} has no group {group!r}. It has {_group_names(arrays)}.")
    if any(array.is_time for array in inside):
        return inside
    sizes = {array.size for array in inside}
    return [array for array in arrays if array in inside or (array.is_time and array.size in sizes)]


def _step_of(array: NamedArray, arrays: Sequence[NamedArray], rates: Mapping[str, float]) -> float | None:
    """Return an array's mean step, from its own timing, from a time array in its group, or from a stated rate."""
    for clock in arrays:
        if clock.is_time and (clock.group, clock.size) == (array.group, array.size):
            return float(clock.values[-1] - clock.values[0]) / (clock.size - 1)
    rate = _nearest_stated(array, rates)
    return 1 / rate if rate else array.step


def _have_own_rates(repeated: Sequence[NamedArray], arrays: Sequence[NamedArray], rates: Mapping[str, float]) -> bool:
    """Say whether the groups that repeat names all have clearly different rates, so that they are no series of runs."""
    longest_by_group = {array.group: array for array in sorted(repeated, key=lambda array: array.size)}
    steps = sorted(_step_of(array, arrays, rates) or 0.0 for array in longest_by_group.values())
    return len(steps) > 1 and all(0 < _MIN_RATE_RATIO * short < long for short, long in pairwise(steps))


def _name_after_groups(
    arrays: Sequence[NamedArray], wanted: frozenset[str], rates: Mapping[str, float]
) -> list[NamedArray] | None:
    """Name the arrays after their groups, if the file has a group for each probe or rate, as in A/data and B/data."""
    name_counts = Counter(array.name for array in arrays if array.group and not array.is_time)
    repeated = [array for array in arrays if array.group and name_counts[array.name] > 1]
    if not repeated or any(name_key(array.channel().name) in wanted for array in repeated):
        return None  # each group is then a run
    names = {array.name for array in repeated}
    signal_name = min((name for name in names if _SIGNAL_NAME.fullmatch(name) or len(names) == 1), default=None)
    groups_are_wanted = any(name_key(array.path) in wanted or name_key(array.group) in wanted for array in repeated)
    if not (signal_name or groups_are_wanted or _have_own_rates(repeated, arrays, rates)):
        return None

    def new_name(array: NamedArray) -> str:
        if array.name != signal_name or name_key(array.path) in wanted:
            return array.path
        outer, _, inner = array.group.rpartition("/")
        return f"{outer} {inner}" if inner.isdecimal() and outer else inner

    return [replace(array, name=new_name(array)) if array in repeated else array for array in arrays]


def _nearest_stated(array: NamedArray, stated: Mapping[str, float]) -> float | None:
    """Return the number that is stated for the array itself, or else for the nearest group above it."""
    paths = [path for path in stated if _parent(path) and _is_within(array, _parent(path))]
    return stated[max(paths, key=len)] if paths else None


def _with_stated_timing(
    array: NamedArray, name: str, rates: Mapping[str, float], starts: Mapping[str, float]
) -> NamedArray:
    """Return the array with its new name, and with the step and the start that are stated for it."""
    rate = _nearest_stated(array, rates)
    start = _nearest_stated(array, starts)
    return replace(array, name=name, step=1 / rate if rate else array.step, start=start or array.start)


def _with_own_rates(arrays: list[NamedArray], rates: Mapping[str, float]) -> list[NamedArray]:
    """Give a rate that is stated in a group to the longest arrays there. The others may be spectra or positions."""
    stated = [_nearest_stated(array, rates) for array in arrays]
    longest: dict[float | None, int] = {}
    for array, rate in zip(arrays, stated, strict=True):
        longest[rate] = max(array.size, longest.get(rate, 0))
    return [
        replace(array, step=1 / rate) if rate and array.size > _MIN_SIGNAL_SHARE * longest[rate] else array
        for array, rate in zip(arrays, stated, strict=True)
    ]


def _with_own_starts(arrays: list[NamedArray], starts: Mapping[str, float]) -> list[NamedArray]:
    """Give each array the start that is stated for it or its group, or else for the whole file."""
    file_start = next((start for path, start in starts.items() if not _parent(path)), None)
    stated = [_nearest_stated(array, starts) for array in arrays]
    stated = [file_start if start is None else start for start in stated]
    return [
        array if start is None else replace(array, start=start) for array, start in zip(arrays, stated, strict=True)
    ]


def _with_file_rate(arrays: list[NamedArray], rates: Mapping[str, float]) -> list[NamedArray]:
    """Give the rate that is stated for the whole file to the longest arrays that have no times of their own."""
    file_rates = {rate for path, rate in rates.items() if not _parent(path)}
    timed_sizes = {array.size for array in arrays if array.is_time}
    untimed = [array for array in arrays if not array.step and array.size not in timed_sizes]
    longest = max((array.size for array in untimed), default=0)
    if len(file_rates) != 1:
        return arrays
    step = 1 / file_rates.pop()
    # An array that would last far less than the others holds facts about the run, such as the probes' positions.
    if longest * step < MIN_LENGTH_SHARE * max(array.size * (array.step or 0) for array in arrays):
        return arrays
    return [replace(array, step=step) if array in untimed and array.size == longest else array for array in arrays]


def _group_into_sets(arrays: Sequence[NamedArray]) -> list[ArraySet]:
    """Group the arrays by their time arrays, or else by their length, step and start."""
    clocks = [array for array in arrays if array.is_time]

    def clocks_for(array: NamedArray) -> list[NamedArray]:
        same_length = [clock for clock in clocks if clock.size == array.size]
        same_group = [clock for clock in same_length if clock.group == array.group]
        return same_group or same_length

    sets: dict[tuple[object, ...], ArraySet] = {}
    for array in arrays:
        if array in clocks:
            continue
        filled_clocks = tuple(clock for clock in clocks_for(array) if np.isfinite(clock.values).any())
        key = filled_clocks or (array.size, f"{array.step or 0:.7g}", array.start, array.segments)
        sets.setdefault(key, []).append(array)
    with_clocks = [members + clocks_for(members[0]) for members in sets.values()]
    return [sorted(members, key=arrays.index) for members in with_clocks] or [clocks]


def _is_staggered(one: NamedArray, other: NamedArray) -> bool:
    """Say whether two arrays have the same step and overlap in time, but start at different times."""
    first, second = sorted((one, other), key=lambda array: array.start)
    if not first.step or first.step != second.step:
        return False
    return 0 < second.start - first.start < first.step * first.size


def _signal_names(members: ArraySet) -> set[str]:
    return {array.name for array in members if not array.is_time}


def _has_own_times(members: ArraySet) -> bool:
    """Say whether a set has a time array or a step. LabVIEW gives a step of 1 s to values that have no times."""
    return any(array.is_time for array in members) or members[-1].step not in (None, 1.0)


def _repeats_another(members: ArraySet, sets: Sequence[ArraySet]) -> bool:
    """Say whether most of a set's names are those of another set too, as where each group of a file is a run."""
    names = _signal_names(members)
    return any(2 * len(names & _signal_names(other)) > len(names) for other in sets if other is not members)


def _choose_sets(
    sets: Sequence[ArraySet], wanted: frozenset[str], source: str, *, timed_separately: bool
) -> list[ArraySet]:
    """Return the sets that hold the probes, or else the long ones. Several are read only if each has its own times."""
    longest = max(members[0].size for members in sets)
    with_probes = [members for members in sets if any(is_wanted(array.channel(), wanted) for array in members)]
    long_sets = [members for members in sets if members[0].size > MIN_LENGTH_SHARE * longest]
    chosen = with_probes or long_sets
    staggered = [members for members in sets if _is_staggered(members[-1], chosen[0][-1])]

    chosen_arrays = [array for members in chosen for array in members]
    signals = {(array.name, array.group) for array in chosen_arrays if not array.is_time}
    name_counts = Counter(name for name, _ in signals)
    repeated_names = sorted(name for name, count in name_counts.items() if count > 1)
    if len(chosen) > 1 and not any(_repeats_another(members, chosen) for members in chosen):
        repeated_names = [name for name in repeated_names if name_key(name) in wanted]  # each may have a trigger
    all_timed = all(members[-1].step or any(array.is_time for array in members) for members in chosen)
    only_staggered = all(members in staggered for members in chosen[1:])
    if repeated_names or not (only_staggered or timed_separately or all_timed):
        difference = "with different times, rates or lengths"
        if repeated_names:
            difference = f"that each have {join_names(repeated_names, most=3)}"
        raise InputError(
            f"{source} has several sets of samples {difference}: {_group_names(chosen_arrays)}. "
            "Name one with --group, or as group under [record]; or name the probes as the file does."
        )
    new_sets = [members for members in staggered if not any(array.name in name_counts for array in members)]
    return chosen + [members for members in new_sets if members not in chosen]


def _is_fragment(members: ArraySet, sets: Sequence[ArraySet]) -> bool:
    """Say whether a set is far shorter than another with the same step, so that the step is hardly its own."""
    step = members[-1].step
    longest = max(other[-1].size for other in sets if other[-1].step == step)
    return bool(step) and members[-1].size < MIN_LENGTH_SHARE * longest


def _extra_sets(sets: Sequence[ArraySet], chosen: Sequence[ArraySet], options: ReadOptions) -> list[ArraySet]:
    """Return the other sets that belong to the run, because they have their own times or the tank names them."""
    extra = []
    for members in sets:
        is_named = options.instruments_named(array.channel().name for array in members)
        is_signal = is_named or (_has_own_times(members) and not _is_fragment(members, sets))
        if is_signal and members not in chosen and not _repeats_another(members, sets):
            extra.append(members)
    return extra


def _recognise_clocks(arrays: list[NamedArray]) -> list[NamedArray]:
    """Where arrays differ in length, take a rising one such as `t_loads` for the time of the others of its length."""
    sizes = Counter(array.size for array in arrays)
    timed_sizes = {array.size for array in arrays if array.is_time or array.step}
    if len(sizes) == 1:
        return arrays

    def is_clock(array: NamedArray) -> bool:
        has_signals = sizes[array.size] > 1 and array.size not in timed_sizes
        is_named = not array.channel().unit and _CLOCK_NAME.fullmatch(array.name)
        return bool(has_signals and is_named and (np.diff(array.values) > 0).all())

    return [replace(array, name="time") if is_clock(array) else array for array in arrays]


def _with_stated_rate(
    table: SampleTable, rates: Mapping[str, float], members: ArraySet, all_arrays: Sequence[NamedArray]
) -> SampleTable:
    """Give the table the rate that is stated with its samples or above them, or else apart from any data.

    The table gets no rate if those that could apply disagree.
    """
    own_paths = [path for path in rates if any(_is_within(array, _parent(path)) for array in members)]
    paths = own_paths or list(rates)
    if len({rates[path] for path in paths}) != 1:
        return table
    path = paths[0]
    if not own_paths and any(_is_within(array, _parent(path)) for array in all_arrays):
        return replace(table, rate_problem=f"its only rate, {rates[path]:g} Hz in {path}, belongs to other data")
    return replace(table, rate=rates[path])


def _set_as_table(members: ArraySet, used: list[NamedArray], source: str) -> SampleTable:
    """Return one set as a table. Its columns are numbered by their places among all the `used` arrays."""
    first = next((array for array in members if not array.is_time), members[0])
    return SampleTable(
        source,
        tuple(array.channel(used.index(array) + 1) for array in members),
        stack_values(members),
        rate=1 / first.step if first.step else None,
        start=first.start,
        segments=first.segments,
        time_of_day=any(array.time_of_day for array in members),
    )


def _warn_of_conflicting_starts(table: SampleTable, members: ArraySet) -> SampleTable:
    """Warn if the arrays of a set state different starts, although their time arrays all start together."""
    spread = np.ptp([array.start for array in members])
    first_times = {array.values[0] for array in members if array.is_time and np.isfinite(array.values[0])}
    if len(first_times) != 1 or not spread > (members[-1].step or np.inf):
        return table
    message = (
        f"its channels are said to start up to {spread:.4g} s apart, but their times all start together. "
        "If they did not, phases, Kr and celerity are wrong."
    )
    return table.with_warning("starts_differ", message)


def select_channels(
    all_arrays: Sequence[NamedArray],
    source: str,
    options: ReadOptions,
    rates: Mapping[str, float] = {},
    starts: Mapping[str, float] = {},
) -> SampleTable:
    """Return the arrays that are the samples of the run as a table. Sets with other times are its `other_sets`.

    `rates` (Hz) and `starts` (s) are those that the file states apart from its arrays, by their paths.
    """
    if not all_arrays:
        raise InputError(f"{source}: it holds no array of numbers. Check that it is the right file.")
    arrays = _select_group(all_arrays, options.group, source)
    left_out = [array.path for array in all_arrays if array not in arrays]

    arrays = _recognise_clocks(arrays)
    renamed = _name_after_groups(arrays, options.wanted, rates)
    stated_starts = {_nearest_stated(array, starts) for array in arrays} - {None}
    timed_separately = bool(renamed) or len(stated_starts) > 1
    if timed_separately:
        pairs = zip(arrays, renamed or arrays, strict=True)
        arrays = [_with_stated_timing(array, new.name, rates, starts) for array, new in pairs]
    elif len({array.size for array in arrays}) > 1 or len(set(rates.values())) > 1:
        arrays = _with_own_rates(arrays, rates)
    if any(array.step for array in arrays):
        arrays = _with_file_rate(arrays, rates)
    if not timed_separately and len({array.step for array in arrays} - {None}) > 1:
        arrays = _with_own_starts(arrays, starts)

    all_sets = _group_into_sets(arrays)
    chosen = _choose_sets(all_sets, options.wanted, source, timed_separately=timed_separately)
    sets = chosen + _extra_sets(all_sets, chosen, options)
    used = [array for array in arrays if any(array in members for members in sets)]
    left_out += [array.path for array in arrays if array not in used]
    check_shape(len(used), sum(array.size for array in used), source)
    # A set without times is read only if the tank names it. It is counted last, so that no other column moves.
    untimed = [array for members in sets[len(chosen) :] if not _has_own_times(members) for array in members]
    used.sort(key=lambda array: array in untimed)
    tables = []
    for members in sets:
        table = _set_as_table(members, used, source)
        if members not in chosen:
            table = replace(table, is_extra=True)
        elif not table.rate:
            table = _with_stated_rate(table, rates, members, all_arrays)
        tables.append(table)

    table = replace(tables[0], other_sets=tuple(tables[1:]))
    alike = [
        each
        for each in tables
        if (each.start, each.rate) == (table.start, table.rate) and (each.rate or not each.is_extra)
    ]
    if len({each.rows for each in alike}) > 1 and not any(array.is_time for array in used):
        table = table.with_warning("lengths_differ", "its channels differ in length, and are taken to start together.")
    for members in sets:
        table = _warn_of_conflicting_starts(table, members)
    if left_out:
        table = table.with_notes(f"left out, as of another group, length or rate: {join_names(left_out)}")
    return table
