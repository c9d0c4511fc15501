"""The focus that a group of waves reached."""

from dataclasses import dataclass, field

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..signal.uncertainty import Measured
from .quantities import quantity


@dataclass(frozen=True, eq=False)
class FocusCurves:
    """For a figure: the highest `crest` (m) at each `x` (m), and the `elevation` (m) at the focus by `time` (s)."""

    x: Floats
    crest: Floats
    time: Floats
    elevation: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class FocusResult:
    """The highest crest of a focused group, without any reflection. A value that was not measured is None.

    Attributes
    ----------
    crest : Measured
        The crest's height above still water (m), with the bound waves.
    time, x : Measured
        When (s, on the record's clock) and where (m) it is highest.
    """

    crest: Measured | None = quantity("Crest at the focus", "m")
    time: Measured | None = quantity("Time of the focus", "s")
    x: Measured | None = quantity("Place of the focus", "m")
    curves: FocusCurves | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
