"""What is known of a run beforehand: from its name, and among that, the wave that was asked for."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from ....plumbing import InputError, join_names
from ....tank.readers.text.numbers import parse_typed_number, unit_suffix
from ....tank.runs.labelled import Labels, label_value_si
from ....tank.setup.units import METRES_PER, SECONDS_PER, split_unit

# A single letter counts only as a capital: h is the depth, and t the time.
_TARGETS = {"period": ("period", "T", "tp"), "height": ("height", "H", "hs", "hm0")}
_UNITS = {"period": SECONDS_PER, "height": METRES_PER}
# Labels that differ between repeats of one condition.
_OF_ONE_RUN = re.compile(
    r"(repeat|repetition|rep|run|test|trial)?(id|no|nr|number)?|seed|operator|(note|comment|remark)s?|"
    r"(start|end|stop|clock|run|test)?(date|day|time|datetime|timeofday|timestamp)"
)


def name_pattern(names: str, source: str) -> re.Pattern[str]:
    """`T{period}_{repeat}` as a pattern for a file's name without its extension. `*` is anything."""
    parts = re.split(r"\{([^{}]+)\}", names)
    if len(parts) < 2:
        example = "T{period}_{repeat}"
        raise InputError(f'{source}: names = "{names}" has no label. Put each label in braces, as in "{example}".')
    return re.compile("(.+?)".join(re.escape(part).replace(r"\*", ".*?") for part in parts[::2]), re.IGNORECASE)


def from_name(stem: str, names: str, source: str) -> dict[str, str] | None:
    """The labels in a file's name; None if it is not of that form."""
    found = name_pattern(names, source).fullmatch(stem)
    return found and dict(zip(re.findall(r"\{([^{}]+)\}", names), found.groups(), strict=True))


def target_of(label: str) -> str | None:
    """`period` or `height`, if this label gives the wave's."""
    name = split_unit(label)[0]
    name = re.sub(r"(?i)^(target|nominal|wave)[ _]*", "", name if len(name) > 1 else name + " ").strip()
    return next((target for target, names in _TARGETS.items() if (name.lower() if name[1:] else name) in names), None)


def targets(labels: Labels) -> tuple[dict[str, float], list[str]]:
    """The period (s) and the height (m) that were asked for, and the labels that should give one but cannot."""
    found, unreadable = {}, []
    for label, text in labels.items():
        if (target := target_of(label)) and text.strip():
            value = label_value_si(label, text, _UNITS[target])
            if value and value > 0:
                found[target] = value
            else:
                unreadable.append(label)
    return found, unreadable


def meaning(text: str) -> str | float:
    """What is left of a label's text where Fine is fine, and 0.10 is 0.1."""
    number = None if unit_suffix(text) else parse_typed_number(text.strip(), "mm")
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()) if number is None else number


def check_chosen(chosen: Iterable[str], labels: Iterable[str]) -> None:
    """A misspelt label would tell nothing apart, and different runs would be averaged."""
    known = sorted({split_unit(label)[0].casefold() for label in labels})
    for name in (name for name in chosen if split_unit(name)[0].casefold() not in known):
        near = "".join(f"Did you mean {each}?" for each in get_close_matches(name.casefold(), known, n=1))
        hint = near or (f"The runs have these labels: {join_names(known)}." if known else "The runs have no labels.")
        raise InputError(f"The campaign file's condition lists {name}, but no run has that label. {hint}")


def defining(labels: Labels, chosen: tuple[str, ...] | None) -> dict[str, str]:
    """Those that tell one condition from another, besides the wave: the `chosen` ones, or all that could."""

    def counts(label: str) -> bool:
        name = split_unit(label)[0].casefold()
        if chosen is None:
            return not _OF_ONE_RUN.fullmatch("".join(filter(str.isalnum, name)) or name)
        return name in (split_unit(c)[0].casefold() for c in chosen)

    return {label: text for label, text in sorted(labels.items()) if counts(label) and not target_of(label) and text}
