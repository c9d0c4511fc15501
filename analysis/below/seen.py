"""What is known of one window so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...plumbing import Notice
from ..methods.uncertainty import Outcome
from ..probes.statistics import ProbeResult


@dataclass(frozen=True, eq=False)
class Seen:
    """`values`, and the `details` that are no measured values, go by their paths in a Result: `channels.p.hm0`."""

    values: Mapping[str, Outcome] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[Notice] = ()
    probes: Mapping[str, ProbeResult] = field(default_factory=dict)

    def __or__(self, later: "Seen") -> "Seen":
        """The later one has the last word."""
        both = {**self.values, **later.values}, {**self.details, **later.details}
        return Seen(*both, [*self.warnings, *later.warnings], {**self.probes, **later.probes})

    def under(self, path: str) -> "Seen":
        """With this before each of its own paths."""
        values, details = ({f"{path}.{key}": each for key, each in own.items()} for own in (self.values, self.details))
        return Seen(values, details, self.warnings, self.probes)
