"""A user's verdicts on a probe's samples, which overrule the search for faults. They are stored with the record.

They act as `sound` and `faulty` in the tank file do, but only for one record. Each amendment has the whole list, so any
one verdict can be taken back.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from math import inf
from typing import Any, Literal, Self

from ...plumbing import InputError
from ...tank import Record, Tank
from ...tank.records.amendments import latest_amendment
from ...tank.setup.sensors import Probe
from ...tank.setup.units import name_key
from ...tank.storage.amending import amend
from ..probes.traces import Window

_AMENDMENT_KIND = "overruled"


@dataclass(frozen=True)
class Overruling:
    """A `verdict` on a probe during a `span` of time (s), or else for the whole run. `cause` is that of the fault."""

    probe: str
    verdict: Literal["sound", "faulty"]
    span: Window | None = None
    cause: str = ""

    @classmethod
    def from_dict(cls, entry: Mapping[str, Any]) -> Self:
        """Return the verdict that an amendment or a result's provenance has stored."""
        span = entry["span"]
        return cls(entry["probe"], entry["verdict"], (span[0], span[1]) if span else None, entry["cause"])


def stored_overrulings(record: Record) -> list[Overruling]:
    """Return the verdicts that are stored with the record, the oldest first."""
    amendment = latest_amendment(record.amendments, _AMENDMENT_KIND) or {}
    return [Overruling.from_dict(entry) for entry in amendment.get("overrulings", ())]


def _store(record: Record, overrulings: Sequence[Overruling]) -> None:
    amend(record, _AMENDMENT_KIND, {"overrulings": [asdict(overruling) for overruling in overrulings]})


def overrule(record: Record, overruling: Overruling) -> None:
    """Store one more verdict with the record's file. Raise InputError for a span that has none of its samples."""
    if overruling.span:
        start, end = overruling.span
        record_end = record.start + record.samples / record.rate
        if not start < end:
            raise InputError(f"{start:g} s is not before {end:g} s. Give the start first, and then the end.")
        if start >= record_end or end <= record.start:
            raise InputError(f"The record runs from {record.start:g} to {record_end:g} s. Give a time inside it.")
    _store(record, [*(earlier for earlier in stored_overrulings(record) if earlier != overruling), overruling])


def undo_overruling(record: Record, overruling: Overruling) -> None:
    """Take one verdict back. The earlier list remains stored."""
    _store(record, [other for other in stored_overrulings(record) if other != overruling])


def overrulings_in_use(record: Record, tank: Tank) -> list[Overruling]:
    """Return the stored verdicts on the probes of this tank."""
    keys = {name_key(probe.name) for probe in tank.probes}
    return [overruling for overruling in stored_overrulings(record) if name_key(overruling.probe) in keys]


def _without(spans: Sequence[Window], removed: Window) -> tuple[Window, ...]:
    """Return what is left of the spans outside another."""
    pieces = []
    for start, end in spans:
        pieces += [(start, min(end, removed[0])), (max(start, removed[1]), end)]
    return tuple((start, end) for start, end in pieces if start < end)


def _overruled(probe: Probe, overruling: Overruling) -> Probe:
    """Return the probe with one more verdict. As in the tank file, a sound probe may still have its faulty times."""
    span = overruling.span or (-inf, inf)
    if overruling.verdict == "faulty":
        return probe.model_copy(update={"faulty": (*probe.faulty, span)})
    faulty = _without(probe.faulty, span) if overruling.span else probe.faulty
    return probe.model_copy(update={"sound": (*probe.sound, span), "faulty": faulty})


def with_overrulings(tank: Tank, record: Record) -> Tank:
    """Return the tank with the record's verdicts in its probes. A later verdict overrules an earlier one."""
    overrulings = stored_overrulings(record)
    if not overrulings:
        return tank
    probes = []
    for probe in tank.probes:
        overruled = probe
        for overruling in overrulings:
            if name_key(overruling.probe) == name_key(probe.name):
                overruled = _overruled(overruled, overruling)
        probes.append(overruled)
    return tank.model_copy(update={"probes": tuple(probes)})
