"""The time of each row of a file that is written in segments, each with its own step and perhaps its own start."""

import numpy as np

from ....plumbing import Floats
from ..table import SampleTable
from .smoothness import smoother_at
from .steps import LATE, NEGLIGIBLE

# A computer's clock agrees with a card's, and a step that is rounded with the true one, to about this share.
_CLOCKS = 1e-3
# A stamp in whole seconds is less than this (s) out.
_COARSE = 1.5


def segment_times(table: SampleTable) -> Floats:
    """Segments follow each other without a break, unless their stamps show one that is more than their own scatter."""
    rows, steps = np.array([s.row for s in table.segments]), np.array([s.step for s in table.segments])
    seamless = np.append(0, np.cumsum(np.repeat(steps, np.diff(rows, append=table.rows))))[:-1]
    stamped = [(s.row, s.start) for s in table.segments if s.start is not None]
    # Some programs repeat the first stamp in every segment.
    stamped = [now for before, now in zip([(0, None), *stamped], stamped, strict=False) if now[1] != before[1]]
    if len(stamped) < 2:
        return table.start + seamless
    firsts, starts = np.array([row for row, _ in stamped]), np.array([start for _, start in stamped])
    late = starts - seamless[firsts]
    # A change of rate starts the sampling anew, at no fixed time after the last sample.
    anew = np.where(np.diff(steps[np.searchsorted(rows, firsts)]) != 0, np.diff(late), 0)
    late -= np.append(0, np.cumsum(anew))
    lasting = np.minimum.accumulate(late[::-1])[::-1]  # a stamp may be late, but never early
    scatter = float((late - lasting).max())
    pauses = np.diff(late if scatter > _COARSE else lasting)
    least = 1.5 * min(scatter, _COARSE) + NEGLIGIBLE * steps.min() + _CLOCKS * np.diff(seamless[firsts])
    pauses = anew + np.where(np.abs(pauses) > least, pauses, 0)

    def with_pauses(pauses: Floats) -> Floats:
        return table.start + seamless + np.cumsum(np.bincount(firsts[1:], pauses, table.rows))

    every, long = with_pauses(pauses), with_pauses(np.where(np.abs(pauses) > LATE, pauses, 0))
    return long if smoother_at(every, long, table.values) is long else every
