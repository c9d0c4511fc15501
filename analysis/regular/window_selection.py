"""Each group's window: open once the wanted waves have settled, closed before the first unwanted echo."""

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
from .plateau import Which, find_plateau, steadiest

# Two periods are the least that hold one whole wave wherever they start, and give a scatter.
MIN_WINDOW_PERIODS = 2
# A far probe is given up when it leaves the others less than this, and a plateau is at least this long.
ENOUGH_PERIODS = 3
# A plateau is sought within each of these tolerances in turn.
TOLERANCES = (0.025, 0.05, 0.1)
# All echoes count as settled once every probe has kept within the first tolerance for this many periods.
SETTLED_PERIODS = 6


@dataclass(frozen=True)
class AnalysisWindow:
    """A window, the probes that share it, and how it was chosen.

    It is `clean` if no unwanted echo is known to be in it, and `main` if it gives its group's results.
    """

    traces: tuple[Trace, ...]
    window: Window
    method: str
    sees: WindowContent
    clean: bool = True
    main: bool = True

    @property
    def group(self) -> str:
        """The probes' group."""
        return self.traces[0].group

    def in_whole_periods(self, period: float) -> "AnalysisWindow":
        """Trimmed to whole periods, unless it is the user's own."""
        return self if self.method == WINDOW_GIVEN else replace(self, window=whole_periods(self.window, period))


def whole_periods(window: Window, period: float) -> Window:
    """The middle of the window, a whole number of periods long."""
    length = window[1] - window[0]
    count = max(int(length / period + 0.06), MIN_WINDOW_PERIODS if length > 1.8 * period else 1)
    spare = max(length - period * count, 0) / 2
    return window[0] + spare, window[1] - spare


def _by_group(traces: Sequence[Trace]) -> list[tuple[Trace, ...]]:
    return [tuple(t for t in traces if t.group == group) for group in dict.fromkeys(t.group for t in traces)]


def _can_separate(schedule: RecordedArrivals, traces: Sequence[Trace]) -> bool:
    return bool(traces) and can_separate(separation_array(traces, traces[0].group), schedule.tank, schedule.period)


def _plateau(schedule: RecordedArrivals, traces: Sequence[Trace], bounds: Window, which: Which) -> Window | None:
    found = (find_plateau(schedule.envelopes, traces, bounds, t, ENOUGH_PERIODS, which) for t in TOLERANCES)
    return next(filter(None, found), None)


def _short_window(schedule: RecordedArrivals, traces: Sequence[Trace], bounds: Window) -> Window:
    """With so little room the traces have a say: a structure takes time to respond, and an echo may be weak."""
    first, last = schedule.record
    length = min(MIN_WINDOW_PERIODS * schedule.period, last - first)
    start = float(np.clip(min(bounds[0], np.mean(bounds) - length / 2), first, last - length))
    end = max(bounds[1], bounds[0] + length) + schedule.period
    return steadiest(schedule.envelopes, traces, (start, end), length) or (start, start + length)


def _choose(schedule: RecordedArrivals, traces: Sequence[Trace], sees: WindowContent) -> AnalysisWindow:
    """The best window for these probes together."""
    bounds = schedule.shared(traces, sees)
    room, front = schedule.periods(bounds), schedule.train.front
    if room < ENOUGH_PERIODS:
        window = _short_window(schedule, traces, bounds)
        method = "the steadiest periods between the wave front and the first echo or the end of the wave train"
    elif schedule.timed:
        least = max(ENOUGH_PERIODS, room / 3)
        window = find_plateau(schedule.envelopes, traces, bounds, TOLERANCES[1], least) or bounds
        method = "after the waves become steady, and before the first unwanted echo or the end of the wave train"
    else:
        which = "longest" if not front else "last" if sees == "beach" else "first"
        plateau = _plateau(schedule, traces, bounds, which)
        window = plateau or bounds
        method = f"the {which} plateau of the envelope" if plateau else "the whole wave train (it has no plateau)"
    return AnalysisWindow(tuple(traces), window, method, sees, clean=room >= 1)


def _core(schedule: RecordedArrivals, traces: Sequence[Trace], sees: WindowContent) -> Sequence[Trace]:
    """The probes less any far ones that would shrink the window of the rest to nothing, or halve a short one."""

    def room(some: Sequence[Trace]) -> float:
        return schedule.periods(schedule.shared(some, sees))

    while (now := room(traces)) < 3 * ENOUGH_PERIODS:
        desperate = now < ENOUGH_PERIODS
        fewer = [rest for rest in (traces[1:], traces[:-1]) if len(rest) >= (2 if desperate else 3)]
        best = max((rest for rest in fewer if _can_separate(schedule, rest)), key=room, default=None)
        if best is None or room(best) < (now + 1 if desperate else 2 * now):
            break
        traces = best
    return traces


def _upstream_sees(schedule: RecordedArrivals, traces: Sequence[Trace], baseline: bool) -> WindowContent:
    """Probes that cannot separate a reflection are better off without it; with none behind, it is the beach's."""

    def has_room(sees: WindowContent) -> bool:
        return schedule.periods(schedule.shared(traces, sees)) >= MIN_WINDOW_PERIODS

    if schedule.has_obstacle:
        return "incident" if not _can_separate(schedule, traces) and has_room("incident") else "structure"
    return "beach" if not baseline and _can_separate(schedule, traces) and has_room("beach") else "incident"


def _common(choice: AnalysisWindow) -> list[AnalysisWindow]:
    return [replace(choice, traces=members) for members in _by_group(choice.traces)]


def mostly_gap(choice: AnalysisWindow) -> bool:
    """Return whether one of its probes lacks over half of the window."""
    return any(trace.lost[trace.part(choice.window)].mean() > 0.5 for trace in choice.traces)


def with_gaps_apart(choice: AnalysisWindow, period: float) -> list[AnalysisWindow]:
    """A probe that lacks much of the window is measured alone, so that it does not spoil the rest of its group."""
    broken = find_mostly_lost(choice.traces, choice.window)
    for trace in (trace for trace in choice.traces if trace not in broken):
        lost = trace.lost[trace.part(choice.window)]
        broken += [trace] if lost.any() and np.count_nonzero(~lost) < period * trace.rate else []
    if not broken:
        return [choice]
    method = f"{choice.method}; much of this window is missing at this probe, so it is left out of the separation"
    alone = [replace(choice, traces=(trace,), method=method, main=False) for trace in broken]
    sound = tuple(trace for trace in choice.traces if trace not in broken)
    return [replace(choice, traces=sound), *alone] if sound else alone


def automatic_windows(schedule: RecordedArrivals, traces: Sequence[Trace], baseline: bool) -> list[AnalysisWindow]:
    """A window for every probe. `baseline`: the set-up has downstream probes, working or not."""
    if not schedule.train.front:  # only a common window then makes sure that all groups see the same waves
        return _common(_choose(schedule, traces, "beach"))
    choices = []
    for members in _by_group(traces):
        group = members[0].group
        sees = _upstream_sees(schedule, members, baseline) if group == UPSTREAM else "structure"
        core = _core(schedule, members, sees) if group in (UPSTREAM, DOWNSTREAM) else ()
        choices += [_choose(schedule, core, sees)] if core else []
        for trace in (trace for trace in members if trace not in core):
            alone = _choose(schedule, [trace], sees)
            why = "; this probe is too far from its group to share a window, so it is left out of the separation"
            choices.append(replace(alone, method=alone.method + why, main=False) if core else alone)
    if schedule.has_obstacle and any(c.group == UPSTREAM and c.main and not c.clean for c in choices):
        bounds = schedule.shared(traces, "structure", echoes=False)
        if late := find_plateau(schedule.envelopes, traces, bounds, TOLERANCES[0], SETTLED_PERIODS):
            method = "the longest plateau of the envelope, once the echoes have settled"
            return _common(AnalysisWindow(tuple(traces), late, method, "beach", clean=not schedule.timed))
    return choices


def given_window(settings: AnalysisSettings, group: str) -> Window | None:
    """The user's window for this group, if there is one."""
    return (group == DOWNSTREAM and settings.downstream_window) or settings.window


def given_windows(
    schedule: RecordedArrivals, traces: Sequence[Trace], settings: AnalysisSettings
) -> list[AnalysisWindow]:
    """The user's window for each group, held against the waves' arrival times with a period's grace."""
    choices = []
    for members in _by_group(traces):
        window = given_window(settings, members[0].group)
        assert window
        ways: list[WindowContent] = ["structure"] if schedule.has_obstacle else ["incident", "beach"]
        if schedule.has_obstacle and not _can_separate(schedule, members):
            ways.append("incident")
        bounds = [schedule.shared(members, sees, echoes=schedule.timed) for sees in ways]
        fitting = [max(start - window[0], window[1] - end) <= schedule.period for start, end in bounds]
        choices.append(AnalysisWindow(members, window, WINDOW_GIVEN, ways[np.argmax(fitting)], clean=any(fitting)))
    return choices


def window_with_beach_echo(schedule: RecordedArrivals, array: Sequence[Trace]) -> Window | None:
    """A steady window in which the beach's echo has settled at these probes, if the run lasts that long."""
    which = "longest" if schedule.timed or not schedule.train.front else "last"
    plateau = _plateau(schedule, array, schedule.shared(array, "beach", echoes=False), which)
    return plateau and whole_periods(plateau, schedule.period)
