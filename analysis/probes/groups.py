"""Which probes stand before, over and behind the obstacle."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...plumbing import InputError, Notice, join_names
from ...tank import Tank
from ...tank.setup.geometry import (
    DOWNSTREAM,
    OVER,
    UPSTREAM,
    build_obstacle,
    ends_at_a_wall,
    foreshore_span,
    obstacle_span,
    side_of_obstacle,
)
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Probe
from ...tank.setup.units import name_key
from .traces import Trace, in_group, probe_names

OTHER = "other"
# Round a breakwater, the probes that do not give the incident wave are in its shadow or in open water.
LEE, OPEN = "lee", "open"
# Probes closer than this stand at one x: no ruler tells them apart.
SAME_X = 0.001
# This much difference in depth moves the wavenumber by under 0.5 %.
SAME_DEPTH = 0.01
# Linear shoaling is trusted across an array whose depth changes by up to this share. Beyond, waves change their shape.
SHOALS = 0.3
# With fewer probes in an empty flume, all are needed for the reflection.
PROBES_FOR_BASELINE = 4


def _on_the_foreshore(tank: Tank) -> dict[str, str]:
    """The array in front may stand on a gentle slope. It begins at the first probe, unless that stands alone."""
    if not (foreshore := foreshore_span(tank)):
        return {}
    probes = sorted((p for p in tank.probes if p.x < foreshore[1]), key=lambda p: p.x)
    depths = [float(tank.depth_at(p.x)) for p in probes]
    arrays = [
        [p for p, depth in zip(probes[i:], depths[i:], strict=True) if abs(depth / first - 1) <= SHOALS]
        for i, first in enumerate(depths)
    ]
    separating = (array for array in arrays if tank.structure and array[-1].x - array[0].x > SAME_X)
    array = next(separating, arrays[0] if arrays else [])
    return {p.name: OTHER for p in probes if p.x < array[0].x} | {p.name: UPSTREAM for p in array}


def _round_a_breakwater(tank: Tank) -> dict[str, str]:
    """The incident wave is taken where the breakwater disturbs it least.

    That is in front and beside it; or else at a line of probes in front, which can separate the reflection.
    """
    breakwater = tank.structure
    assert breakwater
    assert breakwater.y
    groups = {p.name: LEE if p.x > breakwater.x and breakwater.covers_y(p.y) else OPEN for p in tank.probes}

    def clearance(probe: Probe) -> float:
        """The angle by which it is outside the shadow and the reflection."""
        aside = min(abs(probe.y - end) for end in breakwater.y or ())
        return float(np.arctan2(aside, abs(probe.x - breakwater.x))) * (-1 if breakwater.covers_y(probe.y) else 1)

    front = [probe for probe in tank.probes if probe.x < breakwater.x]
    lines = [[b for b in front if abs(a.y - b.y) <= SAME_X] for a in front]
    line = max(lines, key=lambda line: (len(line) > 1, clearance(line[0])), default=[])
    best = max(
        (p for p in tank.probes if groups[p.name] == OPEN), key=lambda p: clearance(p) + (p in front) / 2, default=None
    )
    cluster = [p for p in front if best and clearance(p) > 0 and np.hypot(p.x - best.x, p.y - best.y) <= 2 * tank.depth]
    chosen = cluster if len(cluster) > len(line) else line if len(line) > 1 else [best] if best else []
    return groups | {probe.name: UPSTREAM for probe in chosen}


def assign_groups(tank: Tank, settings: AnalysisSettings) -> dict[str, str]:
    """Each probe's group: as named in the settings, else from its place."""
    if not tank.probes:
        raise InputError(f"{tank.source} lists no probe. Add a [[probe]] table with a name and an x for each.")
    groups = {probe.name: side_of_obstacle(tank, probe.x) for probe in tank.probes} | _on_the_foreshore(tank)
    if tank.structure and tank.structure.y:
        groups = _round_a_breakwater(tank)
    if ends_at_a_wall(tank):
        groups = {name: OTHER if group == DOWNSTREAM else group for name, group in groups.items()}
    if obstacle_span(tank) is None and len(groups) >= PROBES_FOR_BASELINE:
        last = max(probe.x for probe in tank.probes)
        behind = [probe.name for probe in tank.probes if probe.x > last - SAME_X]
        if len(behind) < len(groups):
            groups |= dict.fromkeys(behind, DOWNSTREAM)
    by_key, named = {name_key(name): name for name in groups}, {}
    for group, members in ((UPSTREAM, settings.upstream), (DOWNSTREAM, settings.downstream)):
        if members is None:
            continue
        groups = {name: OTHER if was == group else was for name, was in groups.items()}
        for member in members:
            if (name := by_key.get(name_key(member))) is None:
                raise InputError(f"{group} names {member!r}, but the probes of {tank.source} are {join_names(groups)}.")
            if named.setdefault(name, group) != group:
                raise InputError(f"Probe {name} is named both upstream and downstream. Name it in only one group.")
    groups |= named
    front, behind = ([p for p in tank.probes if groups[p.name] == group] for group in (UPSTREAM, DOWNSTREAM))
    if named and front and behind and min(p.x for p in front) > max(p.x for p in behind):
        raise InputError(
            f"The upstream probe {front[0].name} is further from the wavemaker than the downstream probe "
            f"{behind[0].name}. Swap the two groups, or check x in {tank.source}."
        )
    return groups


def display_groups(tank: Tank) -> dict[str, str]:
    """The same for colouring a picture, which must be drawn even while the settings name a probe that is gone."""
    try:
        return assign_groups(tank, tank.analysis)
    except InputError:  # the analysis says what is wrong
        return {probe.name: side_of_obstacle(tank, probe.x) for probe in tank.probes}


def count_positions(traces: Sequence[Trace]) -> int:
    """At how many different x these probes stand."""
    return sum(b - a > SAME_X for a, b in pairwise(sorted(trace.x for trace in traces))) + bool(traces)


def on_one_depth(traces: Sequence[Trace]) -> list[Trace]:
    """Those of the probes that stand in the same depth as the first."""
    return [trace for trace in traces if abs(trace.depth / traces[0].depth - 1) <= SAME_DEPTH]


def on_one_slope(traces: Sequence[Trace]) -> list[Trace]:
    """Those of the probes that the first one's waves reach unchanged, or changed only by shoaling."""
    changes = [(trace, abs(trace.depth / traces[0].depth - 1)) for trace in traces]
    return [trace for trace, change in changes if change <= (SHOALS if trace.reach == traces[0].reach else SAME_DEPTH)]


def separation_array(traces: Sequence[Trace], group: str) -> list[Trace]:
    """The probes of a group that can be separated together."""
    return on_one_slope(in_group(traces, group))


def celerity_spans(traces: Sequence[Trace], tank: Tank) -> list[list[Trace]]:
    """The probes to measure celerity on, best first: each group with two positions and nothing between them."""
    if obstacle_span(tank) is None:
        return [list(traces)]
    groups = [on_one_slope([t for t in traces if t.group == group]) for group in (UPSTREAM, DOWNSTREAM)]
    groups.append(on_one_depth([t for t in traces if t.group == OVER]))
    return [group for group in groups if count_positions(group) > 1] or [[]]


def level_stretch(traces: Sequence[Trace], tank: Tank) -> list[Trace]:
    """The first of those that has two positions in one depth."""
    level = [on_one_depth(stretch) for stretch in celerity_spans(traces, tank)]
    return next((stretch for stretch in level if count_positions(stretch) > 1), level[0])


def shelf_probes(traces: Sequence[Trace], tank: Tank) -> list[Trace]:
    """The probes on the level top of a step, a block or a bar."""
    obstacle = build_obstacle(tank)
    if obstacle is None or obstacle.shape in ("level", "barrier", "section", "coastal"):
        return []
    top = obstacle.depths[1]
    on_top = [t for t in traces if abs(t.depth / top - 1) <= SAME_DEPTH and side_of_obstacle(tank, t.x) != UPSTREAM]
    return [t for t in on_top if t.group == on_top[0].group]


def layout_notices(traces: Sequence[Trace], tank: Tank, wavelength: float) -> list[Notice]:
    """What is amiss with where the probes stand, for waves of this length."""
    notices = []
    twins = [a for a in traces if any(a is not b and abs(a.x - b.x) <= SAME_X and a.y == b.y for b in traces)]
    if twins:
        message = (
            f"Probes {probe_names(twins)} have the same x, so they count as one position and cannot measure celerity or "
            f"reflection. Check x in {tank.source}, or give y if they are side by side."
        )
        notices.append(Notice("same_position", message))
    for group in (UPSTREAM, DOWNSTREAM):
        array = separation_array(traces, group)
        if uneven := [trace for trace in in_group(traces, group) if trace not in array]:
            message = (
                f"The depth at {probe_names(uneven)} differs from that at {array[0].name}, "
                f"so the {group} separation leaves out {probe_names(uneven)}. "
                f"Separation needs a slope of 1:10 or gentler, and depths within {SHOALS:.0%} of each other."
            )
            notices.append(Notice("uneven_depth", message))
        if (
            tank.structure and array and tank.structure.kind not in ("wall", "vegetation", "breakwater")
        ):  # no such waves
            reach = min(array[0].depth, wavelength / 2)
            faces = np.array(tank.structure.faces)
            if near := [trace for trace in array if np.abs(faces - trace.x).min() < reach]:
                message = (
                    f"The structure is within {reach:.2f} m of {probe_names(near)}. At that distance, evanescent waves "
                    "(which do not travel) bias Kr and Kt. Keep the probes further from the structure."
                )
                notices.append(Notice("near_structure", message))
    return notices
