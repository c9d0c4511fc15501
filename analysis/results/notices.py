"""A result's warnings as people get them: one for each cause, and those that bear on the headline values first."""

from collections.abc import Iterable, Sequence

from ...plumbing import Notice

# These only say why a value does not apply to the set-up or to the waves. Nothing is wrong.
NOT_APPLICABLE = frozenset({"too_few_probes", "solitary", "no_structure", "wall"})
# These tell of something that was put right, or that leaves period, wavelength, height, Kr and Kt as they are.
ASIDES = frozenset(
    [
        "spikes",
        "mains_hum",
        "drift",
        "secondary_crests",
        "off_target",
        "window_cut",
        "setting_unused",
        "parts_joined",
        "restarted",
        "counts_wrapped",
        "text_lines",
        "echoes_assumed",
        "long_burst",
        "no_whole_repeat",
        "array_cannot_resolve",
        "celerity_across_obstacle",
    ]
)


def _as_one(messages: Sequence[str]) -> str:
    """The messages one after another, with the sentences that they all end in said once."""
    sentences = [message.split(". ") for message in messages]
    shared = 0
    while all(len(each) > shared + 1 and each[-1 - shared] == sentences[0][-1 - shared] for each in sentences):
        shared += 1
    own = [". ".join(each[: len(each) - shared]) + "." * bool(shared) for each in sentences[:-1]]
    return " ".join([*own, messages[-1]])


def one_for_each_cause(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each code once, in the order of their weight and then in the order given."""
    messages: dict[str, list[str]] = {}
    for notice in dict.fromkeys(notices):
        messages.setdefault(notice.code, []).append(notice.message)
    codes = sorted(messages, key=lambda code: (code in NOT_APPLICABLE, code in ASIDES))
    return tuple(Notice(code, _as_one(messages[code])) for code in codes)


def shown_warnings(notices: Iterable[Notice]) -> list[Notice]:
    """Those that are shown as warnings."""
    return [notice for notice in notices if notice.code not in NOT_APPLICABLE]


def remarks(notices: Iterable[Notice]) -> list[str]:
    """The others, which are shown as plain text."""
    return [notice.message for notice in notices if notice.code in NOT_APPLICABLE]


def needs_review(code: str) -> bool:
    """Whether a run with this code needs a second look. That it is simulated is no doubt about it."""
    return code != "simulated" and code not in NOT_APPLICABLE
