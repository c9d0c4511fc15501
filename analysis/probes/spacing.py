"""Where to put probes so that they separate every period of a test."""

import numpy as np

from ...plumbing import Floats
from ..signal.separation import resolution

# Probes closer than this get in each other's way, electrically and with their holders.
CLOSEST = 0.05
# Spacings are proposed to the centimetre, or coarser where the array is long.
GRID, MOST_PLACES = 0.01, 250
# With this resolution, errors are amplified less than one and a half times: good enough to stop adding probes.
GOOD_RESOLUTION = 0.5
# Beyond this nothing is gained.
AMPLE_RESOLUTION = 0.75
MOST_PROBES = 8
# Of arrays that are equally good, the shorter has the longer window. This is resolution given up for the full span.
_COMPACT = 0.05


def _improve(offsets: Floats, places: Floats, k: Floats, k_back: Floats) -> tuple[float, Floats]:
    """Move one probe at a time to its best place, until none moves. The first stays at zero."""
    waves, score = np.exp(1j * np.outer(places, k + k_back)), -np.inf
    for _ in range(20):
        before = score
        for probe in range(1, offsets.size):
            others = np.delete(offsets, probe)
            overlap = (np.exp(1j * np.outer(others, k + k_back)).sum(axis=0) + waves) / offsets.size
            scores = np.minimum(1 - (np.abs(overlap) ** 2).max(axis=1), AMPLE_RESOLUTION)
            scores -= _COMPACT * np.maximum(places, others.max()) / places[-1]
            scores[np.abs(places[:, None] - others).min(axis=1) < CLOSEST - 1e-9] = -np.inf
            offsets[probe], score = places[np.argmax(scores)], float(scores.max())
        if score <= before:
            break
    return score, np.sort(offsets)


def best_offsets(k: Floats, k_back: Floats, least_probes: int, room: float) -> Floats:
    """Distances from the first probe that give the best worst resolution over these wavenumbers.

    More probes than `least_probes` are used only while that is not good enough.
    """
    span = max(min(room, np.pi / k.min()), CLOSEST * MOST_PROBES)
    step = GRID * np.ceil(span / GRID / MOST_PLACES)
    places, count = np.round(np.arange(0, span + step / 2, step), 6), least_probes
    while True:
        spreads = [
            (np.arange(count) / (count - 1)) ** power * share
            for power in (1, 1.5, 2)
            for share in np.linspace(0.1, 1, 10)
        ]
        starts = (places[np.round(spread * (places.size - 1)).astype(int)] for spread in spreads)
        offsets = max((_improve(start, places, k, k_back) for start in starts), key=lambda found: found[0])[1]
        if count >= MOST_PROBES or resolution(offsets, k, k_back).min() >= GOOD_RESOLUTION:
            return offsets
        count += 1
