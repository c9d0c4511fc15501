"""Finding the rows of a list of tests that are a spreadsheet's totals or means, and must not be played.

Numbers alone cannot always tell, because the third of three evenly rising tests is the sum of the other two. So the
names count too: the less a row looks like the tests around it, the less closely its numbers must match a summary.
"""

import re
import statistics
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache


def _word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_TOTAL_WORDS = _word_set(
    "total totals totale totali totaal totalt totaux totales totais subtotal subtotals subtotale subtotaal eindtotaal "
    "sum summe summa suma soma somma somme gesamt gesamtsumme insgesamt zwischensumme ergebnis gesamtergebnis "
    "teilergebnis delsumma ialt yhteensä razem celkem spolu összesen ukupno toplam jumlah tổng итого итог всего сумма "
    "разом σύνολο σ ∑ المجموع مجموع 合计 总计 小计 合計 總計 総計 小計 集計 汇总 합계 총계 소계"
)
_SUMMARY_WORDS = _TOTAL_WORDS | _word_set(
    "mean average avg median count min minimum max maximum mittel mittelwert durchschnitt anzahl ø moyenne nombre "
    "media média promedio gemiddelde aantal gjennomsnitt gennemsnit medel medelvärde keskiarvo średnia průměr átlag "
    "ortalama среднее количество 平均 平均值 计数 個数 평균 개수"
)
# These words may stand beside a word for a total, as in "Grand total".
_QUALIFIER_WORDS = _word_set("grand sub sous general général geral genel complessivo общий")
# These columns say which wave a row makes.
_WAVE_COLUMNS = ("period", "height")

_Statistic = Callable[[Sequence[float]], float]
_COMMON_STATISTICS: dict[str, _Statistic] = {"sum": sum, "mean": statistics.fmean, "count": len}
_ALL_STATISTICS: dict[str, _Statistic] = {**_COMMON_STATISTICS, "median": statistics.median, "min": min, "max": max}
# A row that otherwise looks like a test must agree with a statistic within this fraction to count as a summary.
_STRICT_TOLERANCE = 0.005


@dataclass(frozen=True)
class RowOutline:
    """The parts of a row that tell a test from a summary.

    `waves` is the kind of waves, `texts` are the labels and notes, and `numbers` are the options as they were typed.
    """

    name: str
    waves: str
    texts: Sequence[str]
    numbers: Mapping[str, float]


@lru_cache(4096)
def _split_words(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W\d_]+|∑", unicodedata.normalize("NFKC", text).casefold()))


def _title_words(row: RowOutline) -> frozenset[str]:
    """Return the words of the row's name. A row without a name may have its title in any other column."""
    return _split_words(row.name or " ".join((row.waves, *row.texts)))


def _is_called_total(row: RowOutline) -> bool:
    words = _title_words(row) - _QUALIFIER_WORDS
    return bool(words) and words <= _TOTAL_WORDS


@lru_cache(4096)
def _name_pattern(name: str) -> str:
    """Return what the names of a series have in common, such as those of T1 and T2, or of a and b."""
    return re.sub(r"\d+([.,p]\d+)?|(?<![a-z])[a-z]$", "#", name.casefold())


def _resembles_tests(row: RowOutline, tests: Sequence[RowOutline]) -> bool:
    """Return whether the row is named like one of the tests, or has the same kind of waves as one."""
    if row.name and any(_name_pattern(row.name) == _name_pattern(test.name) for test in tests):
        return True
    return bool(row.waves) and any(row.waves == test.waves for test in tests)


def _stands_out(row: RowOutline, tests: Sequence[RowOutline]) -> bool:
    """Return whether the row has a summary's word that no test has, or lacks a text that they all have."""
    summary_words = _title_words(row) & _SUMMARY_WORDS
    has_summary_word = bool(summary_words and summary_words.difference(*map(_title_words, tests)))
    lacks_name = not row.name and all(test.name for test in tests)
    lacks_waves = not row.waves and all(test.waves for test in tests)
    return has_summary_word or lacks_name or (lacks_waves and not _resembles_tests(row, tests))


@lru_cache(4096)
def _decimals(number: float) -> int:
    return -int(Decimal(f"{number:.9g}").as_tuple().exponent)


def _rounding_error(numbers: Sequence[float]) -> float:
    """Return half of the last digit of a column, by which a spreadsheet may have rounded each of its numbers."""
    return 0.5 * 10.0 ** -max(0, *map(_decimals, set(numbers)))


def _matching_statistics(row: RowOutline, key: str, tests: Sequence[RowOutline], *, strict: bool) -> set[str]:
    """Return the names of the statistics of the tests' column `key` that equal the row's number in that column."""
    column = [test.numbers[key] for test in tests if key in test.numbers]
    if not column:
        return set()
    number = row.numbers[key]
    rounding_error = _rounding_error([number, *column])
    matching = set()
    for name, statistic in (_COMMON_STATISTICS if strict else _ALL_STATISTICS).items():
        rounded_terms = {"sum": len(column), "mean": 1}.get(name, 0)
        tolerance = rounded_terms * rounding_error
        if strict:
            tolerance = min(tolerance, _STRICT_TOLERANCE * abs(number))
        if abs(statistic(column) - number) <= tolerance + 1e-9:
            matching.add(name)
    return matching


def _is_summary_of(row: RowOutline, tests: Sequence[RowOutline], *, ends_group: bool) -> bool:
    """Return whether the row is a summary of exactly these tests."""
    stands_out = _stands_out(row, tests)
    matches = {key: _matching_statistics(row, key, tests, strict=not stands_out) for key in row.numbers}
    wave_matches = [matches[key] for key in _WAVE_COLUMNS if key in matches]
    if not all("count" in names for names in wave_matches):  # A period of 2 s below two tests is no count.
        wave_matches = [names - {"count"} for names in wave_matches]
    if len(tests) < 2:
        return bool(_title_words(row) & _TOTAL_WORDS) and stands_out and all(matches.values())
    if stands_out:
        return all(wave_matches or matches.values())
    if len(wave_matches) < len(_WAVE_COLUMNS) or not all(matches.values()):
        return False
    are_all_sums = all("sum" in names for names in matches.values())
    if _resembles_tests(row, tests):
        return are_all_sums and "repeats" in matches
    different_waves = {tuple(test.numbers.get(key) for key in _WAVE_COLUMNS) for test in tests}
    shared_statistics = set.intersection(*wave_matches)
    return are_all_sums or (ends_group and len(different_waves) > 1 and bool(shared_statistics))


def _group_from(rows: Sequence[RowOutline | None], start: int) -> list[RowOutline]:
    """Return the rows from `start` up to the next row that has no numbers."""
    group = []
    for row in rows[start:]:
        if row is None or not row.numbers:
            break
        group.append(row)
    return group


def find_summary_rows(rows: Sequence[RowOutline | None]) -> list[int]:
    """Return the indices of the rows that summarise others. None stands for an empty row or a comment.

    A summary may cover the group above it, the whole list above it with or without subtotals, or the group below it.
    """
    summaries: list[int] = []
    group_above: list[RowOutline] = []
    tests_above: list[RowOutline] = []
    rows_above: list[RowOutline] = []
    starts_group = True
    for index, row in enumerate(rows):
        if row is None or not row.numbers:
            starts_group = True
            continue
        group_below = _group_from(rows, index + 1)
        ends_group = not group_below or _stands_out(group_below[0], [row, *group_above])
        # Each of these lists holds the one before, so two of the same length are the same.
        candidates = {len(others): others for others in (group_above, tests_above, rows_above) if others}.values()
        is_summary = _is_called_total(row)
        is_summary |= any(_is_summary_of(row, others, ends_group=ends_group) for others in candidates)
        if starts_group and group_below:
            is_summary |= _is_summary_of(row, group_below, ends_group=False)
        rows_above.append(row)
        if is_summary:
            summaries.append(index)
        else:
            group_above = [row] if starts_group else [*group_above, row]
            tests_above.append(row)
        starts_group = is_summary
    return summaries
