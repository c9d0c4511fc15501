"""A journal's entries put together again: the samples in slabs with their gaps, and the run's log."""

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ...plumbing import Floats, format_count
from ..records.record import Channel
from ..records.run_log import Event, RunLog
from .journal_entries import MEASURED_RATE, NOTE, PLAYED, SAMPLES, STATED_RATE, entries, read_header

# Samples of each channel that are handled at a time, and that make one checksummed chunk of the run file.
SLAB = 32768
DAMAGED = "damaged_journal"


class Contents:
    """`log` and `played` are complete once `slabs` has been read to its end."""

    def __init__(self, journal: Path) -> None:
        self._journal, self._facts = journal, read_header(journal)
        self.rate: float = self._facts.pop("rate")
        self.channels = tuple(
            Channel(**(each | {"aliases": (), "range": each["range"] and tuple(each["range"])}))
            for each in self._facts.pop("channels")
        )
        self._events: list[Event] = []
        self._gaps: list[tuple[int, int]] = []
        self.samples = 0
        self.played: Floats | None = None
        if STATED_RATE in self._facts["device"]:
            self._use_measured_rate()

    def _use_measured_rate(self) -> None:
        """The last measurement is the best, because it rests on the most samples."""
        measured = None
        for entry in entries(self._journal):
            if entry.kind == NOTE:
                measured = json.loads(entry.content).get(MEASURED_RATE, measured)
        if measured:
            message = (
                f"By the computer's clock, the instrument gives {measured:.5g} samples per second, not the stated "
                f"{self.rate:.5g}. The measured rate is stored and used. Give it under [record] in the tank file."
            )
            self._events.append(Event(0.0, "rate_changed", message))
            self.rate = measured

    def _blocks(self) -> Iterator[Floats]:
        """The samples in turn, with NaN for the gaps."""
        for entry in entries(self._journal):
            if entry.skipped:
                message = f"The journal has {format_count(entry.skipped, 'damaged byte')}. Any samples there are a gap."
                self._events.append(Event(self.samples / self.rate, DAMAGED, message))
            if entry.kind == NOTE:
                note: dict[str, Any] = json.loads(entry.content)
                if "code" in note:
                    self._events.append(Event(entry.sample / self.rate, **note))
                elif MEASURED_RATE not in note:
                    self._facts |= note
            elif entry.kind == PLAYED:
                self.played = np.frombuffer(entry.content, "<f8").reshape(entry.sample, -1)
            elif entry.kind == SAMPLES:
                if missing := entry.sample - self.samples:
                    self._gaps.append((self.samples, missing))
                    yield np.broadcast_to(np.nan, (len(self.channels), missing))
                volts = np.frombuffer(entry.content, "<f8").reshape(len(self.channels), -1)
                self.samples = entry.sample + volts.shape[1]
                yield volts

    def slabs(self) -> Iterator[Floats]:
        """A row per channel and SLAB samples at a time, then those left over, if only none. One array is reused."""
        slab, filled = np.empty((len(self.channels), SLAB)), 0
        for block in self._blocks():
            while block.size:
                count = min(block.shape[1], SLAB - filled)
                slab[:, filled : filled + count], block = block[:, :count], block[:, count:]
                if (filled := filled + count) == SLAB:
                    yield slab
                    filled = 0
        yield slab[:, :filled]

    @property
    def log(self) -> RunLog:
        """A run with no last word is taken to have ended with its last sample."""
        started = datetime.fromisoformat(self._facts["started"])
        times: dict[str, Any] = {"started": started, "ended": started + timedelta(seconds=self.samples / self.rate)}
        log = RunLog(**(self._facts | times), events=tuple(self._events), gaps=tuple(self._gaps))
        return replace(log, ended=datetime.fromisoformat(self._facts["ended"])) if "ended" in self._facts else log
