"""An active absorber as tables of text."""

import numpy as np

from ....plumbing.text_table import EMPTY_CELL, TextTable
from ...absorbing import Absorber


def absorber_tables(found: Absorber) -> list[TextTable]:
    """What it reflects, and its margins."""
    simulated = np.full(found.frequency.size, np.nan) if found.simulated is None else found.simulated
    columns = np.array([found.reflection, simulated, found.with_gain_error, found.with_delay_error])
    rows = [
        (name, *(f"{value:.3f}" if np.isfinite(value) else EMPTY_CELL for value in values))
        for name, values in [
            *((f"{f:.2f} Hz", values) for f, values in zip(found.frequency[::8], columns.T[::8], strict=True)),
            ("Largest", [found.largest_reflection, *columns[1:].max(axis=1)]),
        ]
    ]
    gain, delay = found.gain_margin, found.delay_margin
    facts = [
        ("Stable with any model", "yes" if found.stable else "NO"),
        ("Stable for gains from", f"{gain[0]:.2f} to {gain[1]:.2f} times" if gain else EMPTY_CELL),
        (
            "Stable for delay errors from",
            f"{1000 * delay[0]:.0f} to +{1000 * delay[1]:.0f} ms" if delay else EMPTY_CELL,
        ),
        (f"Size of a pulse after {found.pulse_seconds:.0f} s", f"{found.pulse_left:.1%}"),
        ("Paddle shift for 1 mm of gauge offset", f"{found.offset_gain:.1f} mm"),
        ("Taps for each gauge", f"{found.taps.shape[1]} at {found.rate:g} Hz"),
    ]
    header = ("", "By theory", "Simulated\nin time", "One gauge\n2 % off", "Delay\n10 ms off")
    return [TextTable("Re-reflection |R|", header, rows), TextTable("Margins", ("", "Value"), facts, words=2)]
