"""An active absorber: what it reflects, its stability, its taps, and a pulse in the closed flume."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ....plumbing.files.writing import write_file
from ...absorbing import Absorber
from .style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH, render


def _absorber(found: Absorber) -> Figure:
    figure, loop, pulse, f = Figure(figsize=(WIDTH, 5)), found.loop, found.pulse, found.frequency
    (band, everywhere), (taps, decay) = figure.subplots(2, 2)
    band.plot(f, found.reflection, color=BLUE, label="by theory")
    if found.simulated is not None:
        band.plot(f, found.simulated, ".", color=BLUE, label="simulated in time")
    band.plot(f, found.with_gain_error, "--", color=GREEN, label="one gauge 2 % off")
    band.plot(f, found.with_delay_error, "--", color=ORANGE, label="delay 10 ms off")
    band.set(xlabel="frequency (Hz)", ylabel="re-reflection |R|", ylim=(0, 1.5 * band.get_ylim()[1]))
    band.legend(ncols=2, loc="upper left", fontsize=7)
    everywhere.axvspan(*found.band, color=BLUE, alpha=0.1, linewidth=0)
    everywhere.semilogx(loop.frequency, loop.reflection(), color=BLUE, label="|R|")
    everywhere.semilogx(loop.frequency, 1 / np.maximum(loop.round_trip, 0.1), color=RED, label="limit of stability")
    everywhere.set(xlabel="frequency (Hz)", ylabel="|R|", xlim=(found.band[0] / 20, 10 * found.band[1]), ylim=(0, 2.5))
    everywhere.legend(loc="upper left")
    for x, row, colour in zip(found.gauges, found.taps, (BLUE, ORANGE, GREEN, PURPLE), strict=False):
        taps.plot(np.arange(row.size) / found.rate, row, color=colour, label=f"gauge at {x:g} m")
    taps.set(xlabel="lag (s)", ylabel="tap")
    taps.legend()
    decay.semilogy(pulse.time, pulse.unaided, color=GREY, label="paddle at rest")
    decay.semilogy(pulse.time, pulse.size, color=BLUE if found.stable else RED, label="absorbing")
    decay.set(
        xlabel="time (s)", ylabel="pulse in the closed flume (rms / start)", ylim=(max(decay.get_ylim()[0], 1e-3), None)
    )
    decay.legend()
    return figure


def write_absorber_plot(found: Absorber, path: Path) -> Path:
    """Save the figure."""
    return write_file(path, render(lambda: _absorber(found), "png"))
