"""Each group's analysis window. It opens once the wanted waves have settled, and closes before the first other echo."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ...tank.setup.model import AnalysisSettings
from ..probes.arrays import can_separate
from ..probes.groups import separation_array
from ..probes.traces import WINDOW_GIVEN, Trace, Window
from ..quality.dead_probes import find_mostly_lost
from .arrivals import RecordedArrivals, WindowContent
from .plateau import PlateauChoice, find_plateau, steadiest_interval

# Two periods are the fewest that hold one whole wave wherever they start, and that give a scatter.
MIN_WINDOW_PERIODS = 2
# A plateau is at least this long. A far probe is given up when it leaves the others less than this.
MIN_PLATEAU_PERIODS = 3
# A plateau is sought within each of these relative tolerances in turn.
PLATEAU_TOLERANCES = (0.025, 0.05, 0.1)
# All echoes count as settled once every probe has kept within the first tolerance for this long.
SETTLED_PERIODS = 2 * MIN_PLATEAU_PERIODS


@dataclass(frozen=True)
class AnalysisWindow:
    """A `window` (s), the probes that share it, the `method` by which it was chosen, and which waves it holds.

    It is `clean` if no unwanted echo is known to be in it, and `main` if it gives its group's results.
    """

    traces: tuple[Trace, ...]
    window: Window
    method: str
    content: WindowContent
    clean: bool = True
    main: bool = True

    @property
    def group(self) -> str:
        """The group that the probes belong to."""
        return self.traces[0].group

    @property
    def is_given(self) -> bool:
        """Whether the user chose the window."""
        return self.method == WINDOW_GIVEN

    @property
    def is_mostly_gap(self) -> bool:
        """Whether one of the probes lacks over half of the window."""
        return any(trace.lost[trace.part(self.window)].mean() > 0.5 for trace in self.traces)

    def in_whole_periods(self, period: float) -> "AnalysisWindow":
        """Return the window trimmed to whole periods, unless it is the user's own."""
        return self if self.is_given else replace(self, window=whole_periods(self.window, period))


def whole_periods(window: Window, period: float) -> Window:
    """Return the middle part of the window that is a whole number of periods long."""
    start, end = window
    length = end - start
    count = max(int(length / period + 0.06), MIN_WINDOW_PERIODS if length > 1.8 * period else 1)
    margin = max(length - period * count, 0) / 2
    return start + margin, end - margin


def _by_group(traces: Sequence[Trace]) -> list[tuple[Trace, ...]]:
    groups = dict.fromkeys(trace.group for trace in traces)
    return [tuple(trace for trace in traces if trace.group == group) for group in groups]


def _for_each_group(common: AnalysisWindow) -> list[AnalysisWindow]:
    return [replace(common, traces=members) for members in _by_group(common.traces)]


def _can_separate(arrivals: RecordedArrivals, traces: Sequence[Trace]) -> bool:
    return bool(traces) and can_separate(separation_array(traces, traces[0].group), arrivals.tank, arrivals.period)


def _clear_periods(arrivals: RecordedArrivals, traces: Sequence[Trace], content: WindowContent) -> float:
    return arrivals.periods(arrivals.common_interval(traces, content))


def _steadiest_plateau(
    arrivals: RecordedArrivals, traces: Sequence[Trace], bounds: Window, which: PlateauChoice
) -> Window | None:
    for tolerance in PLATEAU_TOLERANCES:
        plateau = find_plateau(arrivals.envelopes, traces, bounds, tolerance, MIN_PLATEAU_PERIODS, which)
        if plateau:
            return plateau
    return None


def _shortest_window(arrivals: RecordedArrivals, traces: Sequence[Trace], bounds: Window) -> Window:
    """Return the steadiest short window near `bounds`. A structure takes time to respond, and an echo may be weak."""
    first, last = arrivals.record
    length = min(MIN_WINDOW_PERIODS * arrivals.period, last - first)
    start = float(np.clip(min(bounds[0], np.mean(bounds) - length / 2), first, last - length))
    end = max(bounds[1], bounds[0] + length) + arrivals.period
    return steadiest_interval(arrivals.envelopes, traces, (start, end), length) or (start, start + length)


def _best_window(arrivals: RecordedArrivals, traces: Sequence[Trace], content: WindowContent) -> AnalysisWindow:
    """Return the best window for these probes together."""
    bounds = arrivals.common_interval(traces, content)
    periods = arrivals.periods(bounds)
    if periods < MIN_PLATEAU_PERIODS:
        window = _shortest_window(arrivals, traces, bounds)
        method = "the steadiest periods between the wave front and the first echo or the end of the wave train"
    elif arrivals.echoes_are_timed:
        min_periods = max(MIN_PLATEAU_PERIODS, periods / 3)
        window = find_plateau(arrivals.envelopes, traces, bounds, PLATEAU_TOLERANCES[1], min_periods) or bounds
        method = "after the waves become steady, and before the first unwanted echo or the end of the wave train"
    else:
        which: PlateauChoice = "longest"
        if arrivals.front:
            which = "last" if content == "beach" else "first"
        plateau = _steadiest_plateau(arrivals, traces, bounds, which)
        window = plateau or bounds
        method = f"the {which} plateau of the envelope" if plateau else "the whole wave train (it has no plateau)"
    return AnalysisWindow(tuple(traces), window, method, content, clean=periods >= 1)


def _without_far_probes(arrivals: RecordedArrivals, traces: Sequence[Trace], content: WindowContent) -> Sequence[Trace]:
    """Return the probes without any far ones that would shrink the window to nothing, or halve a short window."""
    periods = _clear_periods(arrivals, traces, content)
    while periods < 3 * MIN_PLATEAU_PERIODS:
        too_short = periods < MIN_PLATEAU_PERIODS
        min_probes = 2 if too_short else 3
        candidates = [rest for rest in (traces[1:], traces[:-1]) if len(rest) >= min_probes]
        candidates = [rest for rest in candidates if _can_separate(arrivals, rest)]
        if not candidates:
            break
        best = max(candidates, key=lambda rest: _clear_periods(arrivals, rest, content))
        needed = periods + 1 if too_short else 2 * periods
        periods = _clear_periods(arrivals, best, content)
        if periods < needed:
            break
        traces = best
    return traces


def _upstream_content(arrivals: RecordedArrivals, traces: Sequence[Trace], has_downstream: bool) -> WindowContent:
    """Return which waves the upstream window should hold.

    Probes that cannot separate a reflection are better off without it. In an empty flume with no downstream probes,
    the reflection that is wanted is the beach's.
    """
    separates = _can_separate(arrivals, traces)
    if arrivals.has_obstacle:
        if not separates and _clear_periods(arrivals, traces, "incident") >= MIN_WINDOW_PERIODS:
            return "incident"
        return "structure"
    if separates and not has_downstream and _clear_periods(arrivals, traces, "beach") >= MIN_WINDOW_PERIODS:
        return "beach"
    return "incident"


def _windows_of_group(
    arrivals: RecordedArrivals, members: Sequence[Trace], has_downstream: bool
) -> list[AnalysisWindow]:
    group = members[0].group
    content = _upstream_content(arrivals, members, has_downstream) if group == UPSTREAM else "structure"
    if group not in (UPSTREAM, DOWNSTREAM):
        return [_best_window(arrivals, [trace], content) for trace in members]
    near = _without_far_probes(arrivals, members, content)
    windows = [_best_window(arrivals, near, content)]
    for trace in members:
        if trace not in near:
            alone = _best_window(arrivals, [trace], content)
            why = "; this probe is too far from its group to share a window, so it is left out of the separation"
            windows.append(replace(alone, method=alone.method + why, main=False))
    return windows


def automatic_windows(
    arrivals: RecordedArrivals, traces: Sequence[Trace], has_downstream: bool
) -> list[AnalysisWindow]:
    """Return a window for every probe. `has_downstream` says that the set-up has such probes, working or not."""
    if not arrivals.front:  # Only a common window then makes sure that all groups see the same waves.
        return _for_each_group(_best_window(arrivals, traces, "beach"))
    windows = []
    for members in _by_group(traces):
        windows += _windows_of_group(arrivals, members, has_downstream)

    upstream_is_spoilt = any(each.group == UPSTREAM and each.main and not each.clean for each in windows)
    if arrivals.has_obstacle and upstream_is_spoilt:
        bounds = arrivals.common_interval(traces, "structure", echoes=False)
        late = find_plateau(arrivals.envelopes, traces, bounds, PLATEAU_TOLERANCES[0], SETTLED_PERIODS)
        if late:
            method = "the longest plateau of the envelope, once the echoes have settled"
            clean = not arrivals.echoes_are_timed
            return _for_each_group(AnalysisWindow(tuple(traces), late, method, "beach", clean))
    return windows


def given_window(settings: AnalysisSettings, group: str) -> Window | None:
    """Return the user's window for this group, if there is one."""
    if group == DOWNSTREAM and settings.downstream_window:
        return settings.downstream_window
    return settings.window


def given_windows(
    arrivals: RecordedArrivals, traces: Sequence[Trace], settings: AnalysisSettings
) -> list[AnalysisWindow]:
    """Return the user's window for each group that has one. It is clean if it is within a period of a clear time."""
    windows = []
    for members in _by_group(traces):
        window = given_window(settings, members[0].group)
        if not window:
            continue
        contents: list[WindowContent] = ["structure"] if arrivals.has_obstacle else ["incident", "beach"]
        if arrivals.has_obstacle and not _can_separate(arrivals, members):
            contents.append("incident")
        fitting: list[WindowContent] = []
        for content in contents:
            start, end = arrivals.common_interval(members, content, echoes=arrivals.echoes_are_timed)
            if max(start - window[0], window[1] - end) <= arrivals.period:
                fitting.append(content)
        windows.append(AnalysisWindow(members, window, WINDOW_GIVEN, (fitting or contents)[0], clean=bool(fitting)))
    return windows


def split_off_gappy_probes(shared: AnalysisWindow, period: float) -> list[AnalysisWindow]:
    """Give a probe that lacks much of the window an entry of its own, so that it does not spoil its group."""
    gappy = find_mostly_lost(shared.traces, shared.window)
    for trace in shared.traces:
        lost = trace.lost[trace.part(shared.window)]
        if trace not in gappy and lost.any() and np.count_nonzero(~lost) < period * trace.rate:
            gappy.append(trace)
    if not gappy:
        return [shared]
    method = f"{shared.method}; much of this window is missing at this probe, so it is left out of the separation"
    alone = [replace(shared, traces=(trace,), method=method, main=False) for trace in gappy]
    sound = tuple(trace for trace in shared.traces if trace not in gappy)
    return [replace(shared, traces=sound), *alone] if sound else alone


def window_with_beach_echo(arrivals: RecordedArrivals, array: Sequence[Trace]) -> Window | None:
    """Return a steady window in which the beach's echo has settled at these probes, if the run lasts that long."""
    which = "longest" if arrivals.echoes_are_timed or not arrivals.front else "last"
    plateau = _steadiest_plateau(arrivals, array, arrivals.common_interval(array, "beach", echoes=False), which)
    return whole_periods(plateau, arrivals.period) if plateau else None
