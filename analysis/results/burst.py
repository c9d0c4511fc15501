"""What one burst measured."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..probes.traces import Window


@dataclass(frozen=True, kw_only=True)
class CrestObservation:
    """A followed crest at one probe, in SI units.

    `ratio` is its height over that at the first probe. `celerity` is from the probe before, and `wavelength`
    that times the time from trough to trough here. `doubts` are reasons not to trust it: `first_trough`,
    `last_trough`, `small`, `echo`, `gap` and `unsure_match`.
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
    """One repeat, in SI units. `gates` are by probe; `overlap` names those whose gate an echo reaches into.

    Each of `crests` is one crest, by the probes at which it was found.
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
