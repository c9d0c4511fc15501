"""Values that follow from those that were measured. Each module here has a `derive`, and is found by itself."""

import pkgutil
from dataclasses import replace
from importlib import import_module

from ..prepare.run import Run
from ..results.draft import Draft


def with_derived(draft: Draft, run: Run) -> Draft:
    """The draft with the values that each module gives, by their names in the Result."""
    for module in pkgutil.iter_modules(__path__):
        draft = replace(draft, values=draft.values | import_module(f"{__name__}.{module.name}").derive(draft, run))
    return draft
