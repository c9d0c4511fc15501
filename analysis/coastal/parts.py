"""A part of a Result in the making."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...plumbing import Notice
from ..methods.uncertainty import Measured, Outcome, Unmeasured
from ..results.channels import labels_of
from ..results.result import DOES_NOT_APPLY, Result


@dataclass(frozen=True, eq=False)
class Part:
    """The measured `values` and the other `details` of this `kind` of part, by the names of its fields."""

    kind: type
    values: Mapping[str, Outcome]
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[Notice] = ()

    def with_more(self, details: Mapping[str, Any], warnings: Sequence[Notice]) -> "Part":
        """With these too."""
        return replace(self, details={**self.details, **details}, warnings=[*self.warnings, *warnings])

    def added_to(self, result: Result, name: str) -> Result:
        """Under this name. The result's warnings have still to be put in order."""
        every = dict.fromkeys(labels_of(self.kind), Unmeasured("", DOES_NOT_APPLY)) | dict(self.values)
        missing = {f"{name}.{key}": why for key, why in every.items() if isinstance(why, Unmeasured)}
        part = self.kind(**{key: value for key, value in every.items() if isinstance(value, Measured)}, **self.details)
        warnings = (
            *result.warnings,
            *(Notice(why.code, why.reason) for why in missing.values() if why.code),
            *self.warnings,
        )
        unmeasured = {**result.unmeasured, **{path: why.reason for path, why in missing.items()}}
        return replace(result, **{name: part}, unmeasured=unmeasured, warnings=warnings)
