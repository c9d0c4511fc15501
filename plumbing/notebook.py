"""What objects need to show themselves in a notebook, and to become tables of pandas or xarray."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import import_module
from typing import Any

from .errors import InputError
from .notice import Notice, join_names
from .text_table import TextTable

# A longer table is cut, and says so.
_MOST_ROWS = 60


def _text(text: str) -> str:
    """Jupyter would also set what stands between two dollar signs as mathematics."""
    return escape(text).replace("$", "<span>$</span>").replace("\n", "<br>")


def _table(table: TextTable) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        sides = ["left" if place < table.words else "right" for place in range(len(cells))]
        each = (
            f'<{tag} style="text-align:{side}">{_text(cell)}</{tag}>' for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(each)}</tr>"

    cut = f" (the first {_MOST_ROWS} of {len(table.rows)})" * (len(table.rows) > _MOST_ROWS)
    rows = "".join(line(row, "td") for row in table.rows[:_MOST_ROWS])
    caption = f'<caption style="caption-side:top;text-align:left;font-weight:bold">{_text(table.title + cut)}</caption>'
    return f"<table>{caption}<thead>{line(table.header, 'th')}</thead><tbody>{rows}</tbody></table>"


def notebook_html(heading: str, tables: Iterable[TextTable], notices: Iterable[Notice] = ()) -> str:
    """With the warnings first, and all text as text. It takes its colours from the notebook."""
    warning = '<p style="border-left:4px solid #e69f00;padding-left:.6em">{} <code>{}</code></p>'
    warnings = (warning.format(_text(notice.message), _text(notice.code)) for notice in notices)
    return f"<div><p>{_text(heading)}</p>{''.join(warnings)}{''.join(_table(t) for t in tables if t.rows)}</div>"


def import_optional(name: str) -> Any:
    """pandas or xarray, which are not installed with wavetank."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"This needs {name}, which is not installed. Run: python -m pip install {name}") from None


def select_table(tables: Mapping[str, Any], name: str) -> Any:
    """One of an object's tables."""
    if name not in tables:
        raise InputError(f"There is no table {name!r}. Choose from {join_names(tables)}.")
    return tables[name]


def make_data_frame(data: Any, units: Mapping[str, str], index: str | None = None, **about: Any) -> Any:
    """From rows or columns. Its `attrs` have the `units` of its columns, and what else is to be known `about` it."""
    frame = import_optional("pandas").DataFrame(data)
    frame.attrs = {"units": {name: units[name] for name in frame.columns if units.get(name)}, **about}
    return frame.set_index(index) if index in frame.columns else frame
