"""Values that follow from those that were measured. Each module here has a `derive`, and is found by itself."""

import pkgutil
from dataclasses import replace
from functools import cache
from importlib import import_module

from ..prepare.run import Run
from ..results.draft import Draft


@cache
def _module_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__, f"{__name__}.")]


def with_derived(draft: Draft, run: Run) -> Draft:
    """The draft with the values that each module gives, by their names in the Result."""
    for name in _module_names():
        draft = replace(draft, values=draft.values | import_module(name).derive(draft, run))
    return draft
