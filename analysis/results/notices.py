"""A result's warnings as people get them: one for each cause, and those that bear on the headline values first."""

from collections.abc import Iterable, Sequence

from ...plumbing import Notice
from ...plumbing.warning_codes import MINOR_CODES, REMARK_CODES


def _joined(messages: Sequence[str]) -> str:
    """Return the messages one after another. The sentences that they all end in, such as a remedy, are said once."""
    sentences = [message.split(". ") for message in messages]
    shared = 0
    while all(len(each) > shared + 1 and each[-1 - shared] == sentences[0][-1 - shared] for each in sentences):
        shared += 1
    if not shared:
        return " ".join(messages)
    openings = [". ".join(each[:-shared]) + "." for each in sentences[:-1]]
    return " ".join([*openings, messages[-1]])


def one_for_each_cause(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Return one warning for each code. Those that affect the headline values come first."""
    by_code: dict[str, list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        by_code.setdefault(notice.code, []).append(notice)
    merged = []
    for code in sorted(by_code, key=lambda code: (code in REMARK_CODES, code in MINOR_CODES)):
        message = _joined([notice.message for notice in by_code[code]])
        subjects = dict.fromkeys(subject for notice in by_code[code] for subject in notice.subjects)
        merged.append(Notice(code, message, tuple(subjects)))
    return tuple(merged)


def shown_warnings(notices: Iterable[Notice]) -> list[Notice]:
    """Return the notices that are shown as warnings."""
    return [notice for notice in notices if notice.code not in REMARK_CODES]


def remarks(notices: Iterable[Notice]) -> list[str]:
    """Return the messages of the notices that only explain a missing value. They are shown as plain text."""
    return [notice.message for notice in notices if notice.code in REMARK_CODES]


def needs_review(code: str) -> bool:
    """Return whether a run with this code needs a second look. A run does not need one just because it is simulated."""
    return code != "simulated" and code not in REMARK_CODES
