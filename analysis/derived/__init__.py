"""Values that follow from those that were measured. Each module here has a `derive`, and is found automatically."""

import pkgutil
from functools import cache
from importlib import import_module

from ...tank import Tank
from ..results.findings import Findings


@cache
def _module_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__, f"{__name__}.")]


def add_derived_values(findings: Findings, tank: Tank) -> Findings:
    """Return the findings with the values that each module gives, by their names in the Result."""
    for name in _module_names():
        findings |= Findings(import_module(name).derive(findings, tank))
    return findings
