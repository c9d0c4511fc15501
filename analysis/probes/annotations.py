"""What is wrong with a probe, and when. Finding a fault is one step, and acting on it is another."""

from dataclasses import dataclass
from typing import Literal

Action = Literal["repaired", "lost", "corrected", "left_out"]
# A gauge that was saved only while its waves passed has no fault, but no samples outside that time.
OUTSIDE_SPAN = "outside_its_span"


@dataclass(frozen=True, order=True)
class Annotation:
    """From `start` to `end` (s), the probe has the fault whose warning code is the `cause`.

    The samples are then `repaired` by interpolation, or `lost`, or `corrected` for an offset, or the whole probe is
    `left_out`.
    """

    start: float
    end: float
    cause: str
    action: Action
