"""All that a run file holds besides its samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ...plumbing import Notice, format_count

# How a run ended: at its set length or its source's end; by the operator; by a fault; or with no last word.
FINISHED, STOPPED, FAILED, CUT_OFF = "finished", "stopped", "failed", "cut off"
MARK = "mark"


@dataclass(frozen=True)
class Event:
    """Something that happened `time` seconds into a run. `code` is `mark` for the operator's, else a warning's."""

    time: float
    code: str
    text: str


@dataclass(frozen=True, kw_only=True)
class RunLog:
    """Who recorded what, when and how. `tank` is the tank file's text; `gaps` are first samples and counts.

    `calibration` is the document of the one in force, and `calibrations` the history's folder, seen from the run's.
    `signal` says what was played to the wavemaker, if anything.
    """

    id: str
    software: str
    started: datetime
    ended: datetime
    tank: str = field(repr=False)
    device: Mapping[str, Any]
    simulated: bool = False
    operator: str = ""
    notes: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    calibration: Mapping[str, Any] | None = field(default=None, repr=False)
    calibrations: str = ""
    signal: Mapping[str, Any] | None = field(default=None, repr=False)
    ending: str = CUT_OFF
    reason: str = ""
    events: tuple[Event, ...] = ()
    gaps: tuple[tuple[int, int], ...] = ()

    @property
    def complete(self) -> bool:
        """Whether the run came to an orderly end."""
        return self.ending in (FINISHED, STOPPED)


SIMULATED = Notice("simulated", "This run is simulated. Its waves were computed, not measured in a tank.")


def run_notices(log: RunLog, rate: float, samples: int) -> tuple[Notice, ...]:
    """What whoever reads the run has to know, with one warning of each code."""
    notices = [SIMULATED] if log.simulated else []
    if not log.complete:
        message = f"The run was cut off after {samples / rate:.1f} s; the samples up to then are valid. {log.reason}"
        notices.append(Notice("cut_off", message.strip()))
    if log.gaps:
        count, first = sum(count for _, count in log.gaps), log.gaps[0][0] / rate
        lost = f"{format_count(count, 'sample')} in {format_count(len(log.gaps), 'gap')}"
        message = f"The run lost {lost}, starting at {first:.2f} s. Later samples keep their times. Check the cable."
        notices.append(Notice("lost_samples", message))
    for code in dict.fromkeys(event.code for event in log.events if event.code != MARK):
        first, *more = (event for event in log.events if event.code == code)
        again = f", and {format_count(len(more), 'more time')}" if more else ""
        when = f"At {first.time:.2f} s{again}: " if first.time or more else ""
        notices.append(Notice(code, when + first.text))
    return tuple(notices)
