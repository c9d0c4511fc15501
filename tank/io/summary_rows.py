"""Telling the rows that sum up a list of tests, such as a spreadsheet's totals and means, from the tests themselves.

Numbers alone cannot always tell, because the third of three evenly rising tests is the sum of the other two. So the
less a row looks like the tests around it, the less its numbers must show.
"""

import re
import statistics
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

_TOTALS = (
    "total totals totale totali totaal totalt totaux totales totais subtotal subtotals subtotale subtotaal eindtotaal "
    "sum summe summa suma soma somma somme gesamt gesamtsumme insgesamt zwischensumme ergebnis gesamtergebnis "
    "teilergebnis delsumma ialt yhteensä razem celkem spolu összesen ukupno toplam jumlah tổng итого итог всего сумма "
    "разом σύνολο σ ∑ المجموع مجموع 合计 总计 小计 合計 總計 総計 小計 集計 汇总 합계 총계 소계"
)
_OTHER_SUMMARIES = (
    "mean average avg median count min minimum max maximum mittel mittelwert durchschnitt anzahl ø moyenne nombre "
    "media média promedio gemiddelde aantal gjennomsnitt gennemsnit medel medelvärde keskiarvo średnia průměr átlag "
    "ortalama среднее количество 平均 平均值 计数 個数 평균 개수"
)
# These may stand beside a word for a total, as in "Grand total".
_QUALIFIERS = "grand sub sous general général geral genel complessivo общий"
# The columns that say which wave a row makes.
_WAVE = ("period", "height")
_Function = Callable[[Sequence[float]], float]
_USUAL: dict[str, _Function] = {"sum": sum, "mean": statistics.fmean, "count": len}
_ALL: dict[str, _Function] = {**_USUAL, "median": statistics.median, "least": min, "greatest": max}
# A row with nothing else against it must agree with a sum or a mean to within this share.
_CLOSELY = 0.005


@dataclass(frozen=True)
class Row:
    """A row of a list. `texts` are its labels and notes, and `numbers` are its options as they are typed."""

    name: str
    waves: str
    texts: Sequence[str]
    numbers: Mapping[str, float]


@lru_cache(4096)
def _words(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W\d_]+|∑", unicodedata.normalize("NFKC", text).casefold()))


def _own_words(row: Row) -> frozenset[str]:
    """A row with no name may have its title in any other column."""
    return _words(row.name or " ".join((row.waves, *row.texts)))


def _is_called_total(row: Row) -> bool:
    words = _own_words(row) - set(_QUALIFIERS.split())
    return bool(words) and words <= set(_TOTALS.split())


@lru_cache(4096)
def _pattern(name: str) -> str:
    """What the names of a series share, such as T1 and T2, or a and b."""
    return re.sub(r"\d+([.,p]\d+)?|(?<![a-z])[a-z]$", "#", name.casefold())


def _is_one_of(row: Row, tests: Sequence[Row]) -> bool:
    """Whether it is named like one of the tests, or names a kind of waves as they do."""
    named_alike = any(_pattern(row.name) == _pattern(test.name) for test in tests)
    return bool(row.name and named_alike) or any(row.waves and row.waves == test.waves for test in tests)


def _stands_out(row: Row, tests: Sequence[Row]) -> bool:
    """Whether it has a summary's word that the tests do not share, or lacks a text that they all have."""
    summary_words = _own_words(row) & {*_TOTALS.split(), *_OTHER_SUMMARIES.split()}
    has_word = bool(summary_words.difference(*map(_own_words, tests)))
    lacks_name = not row.name and all(test.name for test in tests)
    lacks_waves = not row.waves and all(test.waves for test in tests)
    return has_word or lacks_name or (lacks_waves and not _is_one_of(row, tests))


def _half_digit(numbers: Sequence[float]) -> float:
    """By how much a spreadsheet may have rounded each of a column's numbers."""
    decimals = max(-int(Decimal(f"{number:.9g}").as_tuple().exponent) for number in set(numbers))
    return 0.5 * 10.0 ** -max(decimals, 0)


def _functions_giving(row: Row, key: str, tests: Sequence[Row], *, closely: bool) -> set[str]:
    """Return the names of the functions that make the row's number from the same column of the tests."""
    column = [test.numbers[key] for test in tests if key in test.numbers]
    if not column:
        return set()
    number = row.numbers[key]
    half_digit = _half_digit([number, *column])
    found = set()
    for name, function in (_USUAL if closely else _ALL).items():
        rounded_terms = {"sum": len(column), "mean": 1}.get(name, 0)
        tolerance = rounded_terms * half_digit
        if closely:
            tolerance = min(tolerance, _CLOSELY * abs(number))
        if abs(function(column) - number) <= tolerance + 1e-9:
            found.add(name)
    return found


def _sums_up(row: Row, tests: Sequence[Row], *, at_an_end: bool) -> bool:
    """Whether the row is a summary of just these tests."""
    stands_out = _stands_out(row, tests)
    by_column = {key: _functions_giving(row, key, tests, closely=not stands_out) for key in row.numbers}
    of_wave = [by_column[key] for key in _WAVE if key in by_column]
    if not all("count" in functions for functions in of_wave):  # a period of 2 s below two tests is no count
        of_wave = [functions - {"count"} for functions in of_wave]
    if len(tests) < 2:
        return bool(_own_words(row) & set(_TOTALS.split())) and stands_out and all(by_column.values())
    if stands_out:
        return all(of_wave or by_column.values())
    if len(of_wave) < len(_WAVE) or not all(by_column.values()):
        return False
    all_sums = all("sum" in functions for functions in by_column.values())
    if _is_one_of(row, tests):
        return all_sums and "repeats" in by_column
    waves = {tuple(test.numbers.get(key) for key in _WAVE) for test in tests}
    same_function = set.intersection(*of_wave)
    return all_sums or (at_an_end and len(waves) > 1 and bool(same_function))


def summary_rows(rows: Sequence[Row | None]) -> list[int]:
    """Return the indices of the rows that sum up others. None stands for an empty row or a comment.

    A summary may cover the group above it, the whole list above it with or without subtotals, or the group below it.
    """
    found: list[int] = []
    group: list[Row] = []
    tests: list[Row] = []
    above: list[Row] = []
    follows_break = True
    for index, row in enumerate(rows):
        if row is None or not row.numbers:
            follows_break = True
            continue
        below = _group_from(rows, index + 1)
        at_an_end = not below or _stands_out(below[0], [row, *group])
        is_summary = _is_called_total(row)
        is_summary |= any(_sums_up(row, others, at_an_end=at_an_end) for others in (group, tests, above) if others)
        if follows_break and below:
            is_summary |= _sums_up(row, below, at_an_end=False)
        above.append(row)
        if is_summary:
            found.append(index)
        else:
            group = [row] if follows_break else [*group, row]
            tests.append(row)
        follows_break = is_summary
    return found


def _group_from(rows: Sequence[Row | None], start: int) -> list[Row]:
    """Return the rows from `start` up to the next break."""
    group = []
    for row in rows[start:]:
        if row is None or not row.numbers:
            break
        group.append(row)
    return group
