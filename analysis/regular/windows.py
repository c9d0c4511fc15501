"""Each group's window: open once the wanted waves have settled, closed before the first unwanted echo."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np

from ...tank import Notice, Tank
from ...tank.geometry import DOWNSTREAM, UPSTREAM, Timetable
from ...theory import group_velocity
from ..groups import array_of
from ..separation import separable
from ..traces import Trace, Window, names
from .envelope import Envelopes
from .plateau import find_plateau, steadiest, unsteadiness
from .train import Edge, Train

# Two periods are the least that hold one whole wave wherever they start, and give a scatter.
FEWEST_PERIODS = 2
# A far probe is given up when it leaves the others less than this, and a plateau is at least this long.
ENOUGH_PERIODS = 3
# A plateau is sought within each of these tolerances in turn.
TOLERANCES = (0.025, 0.05, 0.1)
# Real steep trains are modulated by a few per cent. Beyond this standard deviation the mean describes no wave.
UNSTEADY = 0.05

# An edge counts as arriving when this share of its half-width from its middle: a straight ramp is then at 10 %.
NOTICED = 0.8

Sees = Literal["incident", "structure", "beach"]
"""The last wave that must have settled in a window."""


@dataclass(frozen=True)
class Choice:
    """A window, the probes that share it, and how it was chosen. It is `clean` if no unwanted echo is in it."""

    traces: tuple[Trace, ...]
    window: Window
    method: str
    sees: Sees
    clean: bool = True

    def in_whole_periods(self, period: float) -> "Choice":
        """Trimmed to whole periods, unless it is the user's own."""
        return self if self.method == "given" else replace(self, window=whole_periods(self.window, period))


def whole_periods(window: Window, period: float) -> Window:
    """The middle of the window, a whole number of periods long."""
    length = window[1] - window[0]
    spare = max(length - period * max(np.floor(length / period + 0.06), 1), 0) / 2
    return window[0] + spare, window[1] - spare


class WindowFinder:
    """Carries the train's front and tail along every path through the flume."""

    def __init__(self, envelopes: Envelopes, train: Train, tank: Tank, record: Window) -> None:
        self.envelopes, self.train, self.tank, self.record = envelopes, train, tank, record
        self.period = envelopes.period
        self.timetable = Timetable(tank, self.period)
        self._arrivals = cache(self.timetable.arrivals)
        self._to_train = self.timetable.direct(train.x)
        self.timed = bool(train.front and tank.length)
        # Dispersion blurs an edge: its half-width squared grows by twice d(delay)/dw.
        slow, fast = 1 / group_velocity(self.period * np.array([1, 1.01]), tank.depth, gravity=tank.gravity)
        self._blur = 2 * (slow - fast) / slow / (0.01 * 2 * np.pi / self.period)

    def _passing(self, edge: Edge | None, delay: float | None) -> Window | None:
        """When an edge starts and ends passing a place that is `delay` from the wavemaker."""
        if edge is None or delay is None:
            return None
        further = delay - self._to_train
        half_width = np.sqrt(edge.half_width**2 + self._blur * max(further, 0))
        return edge.time + further - NOTICED * half_width, edge.time + further + half_width

    def interval(self, x: float, sees: Sees, *, echoes: bool = True) -> Window:
        """From when the wanted waves have settled at x until anything else arrives. It may be negative."""
        at = self._arrivals(x)
        wanted = {"incident": None, "structure": at.reflected_last, "beach": at.beach}[sees] or at.direct
        unwanted = [at.paddle_again, None if sees == "beach" else at.beach]
        unwanted += [at.reflected_first] if sees == "incident" else []
        settled = self._passing(self.train.front, wanted)
        endings = [self._passing(self.train.tail, at.direct)]
        endings += [self._passing(self.train.front, delay) for delay in unwanted if echoes]
        start = max(self.record[0], settled[1]) if settled else self.record[0]
        return start, min([self.record[1]] + [ending[0] for ending in endings if ending])

    def shared(self, traces: Sequence[Trace], sees: Sees, *, echoes: bool = True) -> Window:
        """The interval that all these probes have in common."""
        intervals = [self.interval(trace.x, sees, echoes=echoes) for trace in traces]
        return max(start for start, _ in intervals), min(end for _, end in intervals)

    def periods(self, window: Window) -> float:
        """The window's length in periods."""
        return (window[1] - window[0]) / self.period

    def _plateau(self, traces: Sequence[Trace], bounds: Window, which: str) -> Window | None:
        found = (find_plateau(self.envelopes, traces, bounds, t, ENOUGH_PERIODS, which) for t in TOLERANCES)  # type: ignore[arg-type]
        return next(filter(None, found), None)

    def _short_window(self, traces: Sequence[Trace], bounds: Window) -> Window:
        """With so little room the traces have a say: a structure takes time to respond, and an echo may be weak."""
        length = min(FEWEST_PERIODS * self.period, self.record[1] - self.record[0])
        start = max(min(bounds[0], float(np.mean(bounds)) - length / 2), self.record[0])
        start = min(start, self.record[1] - length)
        end = max(bounds[1], bounds[0] + length) + self.period
        return steadiest(self.envelopes, traces, (start, end), length) or (start, start + length)

    def choose(self, traces: Sequence[Trace], sees: Sees) -> Choice:
        """The best window for these probes together."""
        bounds, clean = self.shared(traces, sees), True
        if self.periods(bounds) < ENOUGH_PERIODS:
            window, method = (
                self._short_window(traces, bounds),
                "the steadiest periods between the front and what follows",
            )
            clean = self.periods(bounds) >= 1
        elif self.timed:
            least = max(ENOUGH_PERIODS, self.periods(bounds) / 3)
            window = find_plateau(self.envelopes, traces, bounds, TOLERANCES[1], least) or bounds
            method = "after the front has settled, and before the first unwanted echo or the train's end"
        else:
            which = "longest" if not self.train.front else "last" if sees == "beach" else "first"
            plateau = self._plateau(traces, bounds, which)
            window = plateau or bounds
            method = (
                f"the {which} plateau of the envelope" if plateau else "the whole train, which has no plateau"
            )
        return Choice(tuple(traces), window, method, sees, clean)

    def _core(self, traces: Sequence[Trace], sees: Sees) -> list[Trace]:
        """The probes less any far ones that would shrink the window of the rest to nothing, or halve a short one."""
        core = list(traces)
        while (now := self.periods(self.shared(core, sees))) < 3 * ENOUGH_PERIODS:
            fewer = [
                rest
                for rest in (core[1:], core[:-1])
                if separable(array_of(rest, core[0].group), self.tank, self.period)
            ]
            best = max(fewer, key=lambda rest: self.periods(self.shared(rest, sees)), default=None)
            if best is None or (now >= ENOUGH_PERIODS and len(best) < 3):
                break
            if self.periods(self.shared(best, sees)) < (now + 1 if now < ENOUGH_PERIODS else 2 * now):
                break
            core = best
        return core

    def _upstream_sees(self, traces: Sequence[Trace], baseline: bool) -> Sees:
        can_separate = separable(array_of(traces, UPSTREAM), self.tank, self.period)
        if self.timetable.span:
            alone = self.train.front and self.periods(self.shared(traces, "incident")) >= FEWEST_PERIODS
            return "incident" if alone and not can_separate else "structure"
        if baseline or not can_separate:
            return "incident"
        return "beach" if self.periods(self.shared(traces, "beach")) >= FEWEST_PERIODS else "incident"

    def for_groups(self, traces: Sequence[Trace], baseline: bool) -> list[Choice]:
        """A window for every probe; a group's main one comes first. `baseline`: some probes are to be downstream."""
        groups = [[t for t in traces if t.group == group] for group in dict.fromkeys(t.group for t in traces)]
        # With no front to go by, only a common window makes sure that all groups see the same waves.
        common = None if self.train.front else self.choose(traces, "beach")
        choices = []
        for members in groups:
            if common:
                choices.append(Choice(tuple(members), common.window, common.method, "beach", common.clean))
                continue
            group = members[0].group
            sees = self._upstream_sees(members, baseline) if group == UPSTREAM else "structure"
            cores = [self._core(members, sees)] if group in (UPSTREAM, DOWNSTREAM) else []
            cores += [[trace] for trace in members if not cores or trace not in cores[0]]
            choices += [self.choose(core, sees) for core in cores]
        return choices

    def with_beach_echo(self, array: Sequence[Trace]) -> Window | None:
        """A steady window in which the beach's echo has settled at these probes, if the run lasts that long."""
        bounds = self.shared(array, "beach", echoes=False)
        plateau = self._plateau(array, bounds, "longest" if self.timed or not self.train.front else "last")
        return plateau and whole_periods(plateau, self.period)

    def given(self, traces: Sequence[Trace], window: Window) -> list[Choice]:
        """The user's window for every group, held against the waves' arrival times."""
        choices = []
        for group in dict.fromkeys(trace.group for trace in traces):
            members = tuple(trace for trace in traces if trace.group == group)
            ways: list[Sees] = ["structure"] if self.timetable.span else ["incident", "beach"]
            if self.timetable.span and not separable(array_of(members, group), self.tank, self.period):
                ways.append("incident")
            fits = [
                sees
                for sees in ways
                if (bounds := self.shared(members, sees))[0] - self.period <= window[0]
                and window[1] <= bounds[1] + self.period
            ]
            choices.append(Choice(members, window, "given", fits[0] if fits else ways[0], bool(fits)))
        return choices

    def notices(self, choices: Sequence[Choice]) -> list[Notice]:
        """Warnings on windows that are not clean or not steady."""
        notices = []
        for choice in choices:
            where = f"{names(choice.traces)} from {choice.window[0]:.1f} to {choice.window[1]:.1f} s"
            start, end = self.shared(choice.traces, choice.sees)
            if not choice.clean and choice.method == "given":
                better = f"{start:.1f} to {end:.1f} s is clean" if end > start else "No window is clean for all"
                message = (
                    f"The given window at {where} takes in the train's front, its end or an echo. {better}; "
                )
                notices.append(
                    Notice("window_not_clean", message + "leave the window out to have each group's chosen.")
                )
            elif not choice.clean:
                message = (
                    f"No clean window: an echo or the train's end comes before the waves have settled for one "
                    f"period. The best there is was used, {where}, and may bias the results beyond their "
                    "uncertainty. Use a shorter ramp or a longer run, or move the probes."
                )
                notices.append(Notice("no_clean_window", message))
            if (share := unsteadiness(self.envelopes, choice.traces, choice.window)) > UNSTEADY:
                message = (
                    f"The waves are unsteady at {where}: their amplitude varies by {share:.0%}, where a steady "
                    f"train keeps within {UNSTEADY:.0%}. The results are means over a changing wave; look at the traces."
                )
                notices.append(Notice("unsteady", message))
        return notices
