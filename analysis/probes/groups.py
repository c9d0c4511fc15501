"""Which probes stand in front of, over and behind the obstacle, and which of them can be used together."""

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
# Around a breakwater, a probe that does not give the incident wave stands in the lee or in open water.
LEE = "lee"
OPEN = "open"

# Probes closer than this (m) stand at one position, because no ruler tells them apart.
POSITION_TOLERANCE = 0.001
# Depths within this share of each other are the same. That moves the wavenumber by under 0.5 %.
DEPTH_TOLERANCE = 0.01
# Linear shoaling is trusted across an array whose depth changes by up to this share. With more, waves change shape.
MAX_DEPTH_CHANGE = 0.3
# In an empty flume with fewer probes than this, all are needed for the reflection, and none gives a baseline Kt.
MIN_PROBES_FOR_BASELINE = 4


def assign_groups(tank: Tank, settings: AnalysisSettings) -> dict[str, str]:
    """Return each probe's group by its name. The settings may name the groups; otherwise the positions decide."""
    if not tank.probes:
        raise InputError(f"{tank.source} lists no probe. Add a [[probe]] table with a name and an x for each.")
    if tank.structure and tank.structure.y:
        groups = _groups_around_breakwater(tank)
    else:
        groups = _groups_by_side(tank) | _groups_on_foreshore(tank)
    if ends_at_a_wall(tank):
        groups = _dissolve_group(groups, DOWNSTREAM)
    if obstacle_span(tank) is None and len(groups) >= MIN_PROBES_FOR_BASELINE:
        last_x = max(probe.x for probe in tank.probes)
        last_probes = [probe.name for probe in tank.probes if probe.x > last_x - POSITION_TOLERANCE]
        if len(last_probes) < len(groups):
            groups |= dict.fromkeys(last_probes, DOWNSTREAM)
    return _apply_named_groups(groups, tank, settings)


def display_groups(tank: Tank) -> dict[str, str]:
    """Return the groups for colouring a picture, which must be drawn even if the settings name an unknown probe."""
    try:
        return assign_groups(tank, tank.analysis)
    except InputError:  # The analysis will say what is wrong.
        return _groups_by_side(tank)


def _groups_by_side(tank: Tank) -> dict[str, str]:
    return {probe.name: side_of_obstacle(tank, probe.x) for probe in tank.probes}


def _dissolve_group(groups: dict[str, str], dissolved: str) -> dict[str, str]:
    return {name: OTHER if group == dissolved else group for name, group in groups.items()}


def _groups_on_foreshore(tank: Tank) -> dict[str, str]:
    """Return the groups of an upstream array that stands on a gentle slope, and of any probes seaward of it.

    The array begins at the first probe, unless that probe stands alone in its depth.
    """
    foreshore = foreshore_span(tank)
    if not foreshore:
        return {}
    probes = sorted((probe for probe in tank.probes if probe.x < foreshore[1]), key=lambda probe: probe.x)
    depths = {probe.name: float(tank.depth_at(probe.x)) for probe in probes}

    def array_from(index: int) -> list[Probe]:
        first_depth = depths[probes[index].name]
        return [probe for probe in probes[index:] if abs(depths[probe.name] / first_depth - 1) <= MAX_DEPTH_CHANGE]

    arrays = [array_from(index) for index in range(len(probes))]
    separating = [array for array in arrays if tank.structure and array[-1].x - array[0].x > POSITION_TOLERANCE]
    array = next(iter(separating or arrays), [])
    return {probe.name: OTHER for probe in probes if probe.x < array[0].x} | {probe.name: UPSTREAM for probe in array}


def _groups_around_breakwater(tank: Tank) -> dict[str, str]:
    """Return the groups around a detached breakwater. The upstream probes are those that it disturbs least.

    They stand in front of it and to one side. Or they form a line in front of it, which can separate the reflection.
    """
    breakwater = tank.structure
    assert breakwater
    ends = breakwater.y or ()

    def clearance(probe: Probe) -> float:
        """Return the angle (rad) by which a probe is outside the shadow and the reflection."""
        angle = float(np.arctan2(min(abs(probe.y - end) for end in ends), abs(probe.x - breakwater.x)))
        return -angle if breakwater.covers_y(probe.y) else angle

    sheltered = [probe for probe in tank.probes if probe.x > breakwater.x and breakwater.covers_y(probe.y)]
    exposed = [probe for probe in tank.probes if probe not in sheltered]
    seaward = [probe for probe in tank.probes if probe.x < breakwater.x]

    def line_through(y: float) -> list[Probe]:
        return [probe for probe in seaward if abs(probe.y - y) <= POSITION_TOLERANCE]

    lines = [line_through(probe.y) for probe in seaward]
    upstream = max(lines, key=lambda line: (len(line) > 1, clearance(line[0])), default=[])
    if exposed:
        clearest = max(exposed, key=lambda probe: clearance(probe) + (0.5 if probe in seaward else 0.0))
        near = [probe for probe in seaward if np.hypot(probe.x - clearest.x, probe.y - clearest.y) <= 2 * tank.depth]
        cluster = [probe for probe in near if clearance(probe) > 0]
        if len(cluster) > len(upstream):
            upstream = cluster
        elif len(upstream) <= 1:
            upstream = [clearest]
    groups = {probe.name: LEE if probe in sheltered else OPEN for probe in tank.probes}
    return groups | {probe.name: UPSTREAM for probe in upstream}


def _apply_named_groups(groups: dict[str, str], tank: Tank, settings: AnalysisSettings) -> dict[str, str]:
    """Return the groups with those that the settings name in place of the automatic ones."""
    name_by_key = {name_key(name): name for name in groups}
    named: dict[str, str] = {}
    for group, members in ((UPSTREAM, settings.upstream), (DOWNSTREAM, settings.downstream)):
        if members is None:
            continue
        groups = _dissolve_group(groups, group)
        for member in members:
            name = name_by_key.get(name_key(member))
            if name is None:
                raise InputError(f"{group} names {member!r}, but the probes of {tank.source} are {join_names(groups)}.")
            if named.setdefault(name, group) != group:
                raise InputError(f"Probe {name} is named both upstream and downstream. Name it in only one group.")
    groups |= named
    upstream = [probe for probe in tank.probes if groups[probe.name] == UPSTREAM]
    downstream = [probe for probe in tank.probes if groups[probe.name] == DOWNSTREAM]
    if named and upstream and downstream and min(p.x for p in upstream) > max(p.x for p in downstream):
        raise InputError(
            f"The upstream probe {upstream[0].name} is further from the wavemaker than the downstream probe "
            f"{downstream[0].name}. Swap the two groups, or check x in {tank.source}."
        )
    return groups


def count_positions(traces: Sequence[Trace]) -> int:
    """Return the number of different x at which these probes stand."""
    positions = [-np.inf, *sorted(trace.x for trace in traces)]
    return sum(x - previous > POSITION_TOLERANCE for previous, x in pairwise(positions))


def on_one_depth(traces: Sequence[Trace]) -> list[Trace]:
    """Return the probes that stand in the same depth as the first."""
    return [trace for trace in traces if abs(trace.depth / traces[0].depth - 1) <= DEPTH_TOLERANCE]


def on_one_slope(traces: Sequence[Trace]) -> list[Trace]:
    """Return the probes that the first probe's waves reach unchanged, or changed only by shoaling."""

    def allowed_change(trace: Trace) -> float:
        return MAX_DEPTH_CHANGE if trace.bed_section == traces[0].bed_section else DEPTH_TOLERANCE

    return [trace for trace in traces if abs(trace.depth / traces[0].depth - 1) <= allowed_change(trace)]


def separation_array(traces: Sequence[Trace], group: str) -> list[Trace]:
    """Return the probes of a group that can be used together to separate the incident and the reflected wave."""
    return on_one_slope(in_group(traces, group))


def celerity_spans(traces: Sequence[Trace], tank: Tank) -> list[list[Trace]]:
    """Return the sets of probes on which celerity can be measured, the best first.

    Each has at least two positions, with no obstacle between them. If there is no such set, one empty set is given.
    """
    if obstacle_span(tank) is None:
        return [list(traces)]
    spans = [
        on_one_slope([trace for trace in traces if trace.group == UPSTREAM]),
        on_one_slope([trace for trace in traces if trace.group == DOWNSTREAM]),
        on_one_depth([trace for trace in traces if trace.group == OVER]),
    ]
    return [span for span in spans if count_positions(span) > 1] or [[]]


def level_span(traces: Sequence[Trace], tank: Tank) -> list[Trace]:
    """Return the best set of probes for celerity that has two positions in one depth."""
    spans = [on_one_depth(span) for span in celerity_spans(traces, tank)]
    return next((span for span in spans if count_positions(span) > 1), spans[0])


def shelf_probes(traces: Sequence[Trace], tank: Tank) -> list[Trace]:
    """Return the probes on the level top of a step, a block or a bar."""
    obstacle = build_obstacle(tank)
    if obstacle is None or obstacle.shape in ("level", "barrier", "section", "coastal"):
        return []
    in_top_depth = [trace for trace in traces if abs(trace.depth / obstacle.depths[1] - 1) <= DEPTH_TOLERANCE]
    on_top = [trace for trace in in_top_depth if side_of_obstacle(tank, trace.x) != UPSTREAM]
    return [trace for trace in on_top if trace.group == on_top[0].group]


def layout_notices(traces: Sequence[Trace], tank: Tank, wavelength: float) -> list[Notice]:
    """Return warnings about where the probes stand, for waves of this length (m)."""
    notices = []
    coincident = [trace for trace in traces if _shares_position(trace, traces)]
    if coincident:
        message = (
            f"Probes {probe_names(coincident)} have the same x, so they count as one position and cannot measure "
            f"celerity or reflection. Check x in {tank.source}, or give y if they are side by side."
        )
        notices.append(Notice("same_position", message))
    for group in (UPSTREAM, DOWNSTREAM):
        array = separation_array(traces, group)
        excluded = [trace for trace in in_group(traces, group) if trace not in array]
        if excluded:
            message = (
                f"The depth at {probe_names(excluded)} differs from that at {array[0].name}, "
                f"so the {group} separation leaves out {probe_names(excluded)}. "
                f"Separation needs a slope of 1:10 or gentler, and depths within {MAX_DEPTH_CHANGE:.0%} of each other."
            )
            notices.append(Notice("uneven_depth", message))
        notices += _evanescent_notices(array, tank, wavelength)
    return notices


def _shares_position(trace: Trace, traces: Sequence[Trace]) -> bool:
    others = (other for other in traces if other is not trace and other.y == trace.y)
    return any(abs(other.x - trace.x) <= POSITION_TOLERANCE for other in others)


def _evanescent_notices(array: Sequence[Trace], tank: Tank, wavelength: float) -> list[Notice]:
    """Return a warning if probes stand in the evanescent waves at a structure. Some kinds of structure make none."""
    structure = tank.structure
    if not (structure and array) or structure.kind in ("wall", "vegetation", "breakwater"):
        return []
    min_distance = min(array[0].depth, wavelength / 2)
    near = [trace for trace in array if min(abs(face - trace.x) for face in structure.faces) < min_distance]
    message = (
        f"The structure is within {min_distance:.2f} m of {probe_names(near)}. At that distance, evanescent waves "
        "(which do not travel) bias Kr and Kt. Keep the probes further from the structure."
    )
    return [Notice("near_structure", message)] if near else []
