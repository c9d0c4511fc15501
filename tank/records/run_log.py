"""The log of a run, which is everything that a run file holds besides its samples."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

from ...plumbing import Notice, format_count

# These are the ways in which a run can end.
FINISHED = "finished"  # It reached its set length, or the end of its source.
STOPPED = "stopped"  # The operator stopped it.
FAILED = "failed"  # A fault stopped it.
CUT_OFF = "cut off"  # The program was killed before it could note the ending.

# This is the code of an event that the operator marked.
MARK = "mark"
SIMULATED = Notice("simulated", "This run is simulated. Its waves were computed, not measured in a tank.")


@dataclass(frozen=True)
class Event:
    """Something that happened `time` seconds into a run. Its `code` is either `MARK` or the code of a warning."""

    time: float
    code: str
    text: str


@dataclass(frozen=True, kw_only=True)
class RunLog:
    """Who recorded a run, when, and with what. docs/reference/run-files.md describes every field.

    Attributes
    ----------
    tank : str
        The text of the tank file.
    calibration : dict or None
        The document of the calibrations that were in force.
    calibrations : str
        The folder of the calibration history, relative to the run's folder.
    signal : dict or None
        A description of the signal that was played to the wavemaker.
    gaps : tuple of (int, int)
        The first sample and the number of samples of each gap.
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


def describe_run_log(log: RunLog) -> dict[str, Any]:
    """Return a run's log as a dict that JSON can hold."""
    return asdict(log) | {
        "started": log.started.isoformat(timespec="milliseconds"),
        "ended": log.ended.isoformat(timespec="milliseconds"),
        "gaps": [{"first": first, "count": count} for first, count in log.gaps],
    }


def run_log_from(document: Mapping[str, Any]) -> RunLog:
    """Return the log that `describe_run_log` has described."""
    fields = dict(document)
    fields |= {key: datetime.fromisoformat(document[key]) for key in ("started", "ended")}
    fields["events"] = tuple(Event(**event) for event in document["events"])
    fields["gaps"] = tuple((gap["first"], gap["count"]) for gap in document["gaps"])
    return RunLog(**fields)


def _event_notices(events: tuple[Event, ...]) -> list[Notice]:
    """Return one warning for each code among the events, with the text and the time of its first event."""
    events_by_code: dict[str, list[Event]] = {}
    for event in events:
        if event.code != MARK:
            events_by_code.setdefault(event.code, []).append(event)
    notices = []
    for code, (first, *repeats) in events_by_code.items():
        if repeats:
            when = f"At {first.time:.2f} s, and {format_count(len(repeats), 'more time')}: "
        else:
            when = f"At {first.time:.2f} s: " if first.time else ""
        notices.append(Notice(code, when + first.text))
    return notices


def run_notices(log: RunLog, rate: float, samples: int) -> tuple[Notice, ...]:
    """Return the warnings for whoever reads a run of this many `samples` at this `rate` (Hz)."""
    notices = [SIMULATED] if log.simulated else []
    if not log.complete:
        message = f"The run was cut off after {samples / rate:.1f} s; the samples up to then are valid. {log.reason}"
        notices.append(Notice("cut_off", message.strip()))
    if log.gaps:
        lost_samples = sum(count for _, count in log.gaps)
        start = log.gaps[0][0] / rate
        lost = f"{format_count(lost_samples, 'sample')} in {format_count(len(log.gaps), 'gap')}"
        message = f"The run lost {lost}, starting at {start:.2f} s. Later samples keep their times. Check the cable."
        notices.append(Notice("lost_samples", message))
    return (*notices, *_event_notices(log.events))
