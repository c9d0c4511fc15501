"""The results of one burst, and of each crest that was tracked through it."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..probes.traces import Window


@dataclass(frozen=True, kw_only=True)
class CrestObservation:
    """A tracked crest at one probe, in SI units.

    `ratio` is its height over that at the first probe. `celerity` is measured from the probe before, and `wavelength`
    is that celerity times the time from trough to trough at this probe. `doubts` are reasons not to trust the crest:
    `first_trough`, `last_trough`, `small`, `echo`, `gap` and `unsure_match`.
    """

    time: float
    crest: float | None
    height: float | None
    ratio: float | None
    celerity: float | None
    wavelength: float | None
    doubts: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Burst:
    """One burst of a run, in SI units.

    `gates` are the times in which it passes each probe. `overlap` names the probes whose gate an echo reaches into.
    Each entry of `crests` is one crest, by the probes at which it was found.
    """

    gates: Mapping[str, Window]
    overlap: tuple[str, ...]
    period: float | None
    celerity: float | None
    wavelength: float | None
    incident_height: float | None
    kr: float | None
    kt: float | None
    crests: tuple[Mapping[str, CrestObservation], ...]
