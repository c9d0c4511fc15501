"""Reading the wave bursts of a Sea-Bird SBE 26 or 26plus Seagauge, from the .wb file that Seasoft for Waves writes.

Each burst begins with a line such as `* 0 39714178 0.25 1024`. That gives the burst's number, its start in seconds on
the instrument's clock, the time step in seconds, and the number of samples. The pressures follow, four on a line. They
are absolute pressures in psi.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ....plumbing import InputError
from ...records.record import Channel
from ..table import SampleTable
from ..text.numbers import parse_number
from .bursts import place_samples

_BURST_HEADER = re.compile(r"\s*\*\s*\d+\s+(?P<start>\d+)\s+(?P<step>\d*\.\d+)\s+(?P<count>\d+)\s*")
# The first burst begins within this many lines. The line above it names the instrument.
_MAX_TITLE_LINES = 5


@dataclass
class _Burst:
    """A burst whose header is on `line`, and promises `count` samples. `start` and `step` are in seconds."""

    line: int
    start: int
    step: float
    count: int
    pressures: list[float | None] = field(default_factory=list)


def is_wave_burst_file(lines: list[str]) -> bool:
    """Say whether a file that begins with these lines is a .wb file."""
    return any(map(_BURST_HEADER.fullmatch, lines[:_MAX_TITLE_LINES]))


def _parse_bursts(lines: list[str]) -> list[_Burst]:
    bursts: list[_Burst] = []
    for number, line in enumerate(lines, start=1):
        header = _BURST_HEADER.fullmatch(line)
        if header:
            bursts.append(_Burst(number, int(header["start"]), float(header["step"]), int(header["count"])))
        elif bursts and not line.startswith("SBE"):
            bursts[-1].pressures += [parse_number(cell, decimal_comma=False) for cell in line.split()]
    return bursts


def read_wave_bursts(lines: list[str], source: str) -> SampleTable:
    """Return the channel `pressure`, with each burst at its own time from the start of the first."""
    bursts = _parse_bursts(lines)
    last = bursts[-1]
    is_cut = len(last.pressures) < last.count
    if is_cut and lines[-1].strip():  # the last number may have lost some of its digits
        last.pressures = last.pressures[:-1]
    for burst in bursts:
        has_all_samples = len(burst.pressures) == burst.count or (burst is last and is_cut)
        if not has_all_samples or None in burst.pressures or not burst.step == bursts[0].step > 0:
            raise InputError(
                f"{source}, line {burst.line}: this Sea-Bird burst does not have {burst.count} pressures that are "
                f"{bursts[0].step:g} s apart. Convert the .hex file again with Seasoft for Waves, or delete the burst."
            )
    pressure = np.concatenate([np.array(burst.pressures, dtype=float) for burst in bursts])
    if pressure.size < 2:
        raise InputError(f"{source}: this Sea-Bird file has no samples. It may be cut off.")
    first_start = bursts[0].start
    time = np.concatenate(
        [burst.start - first_start + burst.step * np.arange(len(burst.pressures)) for burst in bursts]
    )
    columns = [(Channel("pressure", "psi", 1), pressure)]
    table = place_samples(source, columns, time, 1 / last.step, None, "Sea-Bird wave bursts, in absolute pressure")
    if is_cut:
        return table.mark_cut_off(f"its last burst has {len(last.pressures)} of its {last.count} samples.")
    return table
