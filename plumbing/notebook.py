"""Showing objects in a Jupyter notebook, and converting them to pandas and xarray."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .notice import Notice, join_names
from .text_table import TextTable

if TYPE_CHECKING:
    from jinja2 import Template

# A longer table is cut, and its caption says so.
_MAX_ROWS = 60
# Jupyter would typeset the text between two dollar signs as mathematics, unless they are in separate elements.
_TEMPLATE = r"""
{% macro text(words) %}{{ words | e | replace("$", "<span>$</span>" | safe) | replace("\n", "<br>" | safe) }}
{%- endmacro %}
{% macro row(table, cells, tag) %}
  <tr>
  {% for cell in cells %}
    <{{ tag }} style="text-align:{{ "left" if loop.index <= table.words else "right" }}">{{ text(cell) }}</{{ tag }}>
  {% endfor %}
  </tr>
{% endmacro %}
<div>
  <p>{{ text(heading) }}</p>
  {% for notice in notices %}
    <p style="border-left:4px solid #e69f00;padding-left:.6em">
      {{ text(notice.message) }} <code>{{ text(notice.code) }}</code>
    </p>
  {% endfor %}
  {% for table in tables if table.rows %}
    <table>
      <caption style="caption-side:top;text-align:left;font-weight:bold">
        {{ text(table.title) }}
        {% if table.rows | length > max_rows %}(the first {{ max_rows }} of {{ table.rows | length }}){% endif %}
      </caption>
      <thead>{{ row(table, table.header, "th") }}</thead>
      <tbody>{% for cells in table.rows[:max_rows] %}{{ row(table, cells, "td") }}{% endfor %}</tbody>
    </table>
  {% endfor %}
</div>
"""


@cache
def _template() -> "Template":
    from jinja2 import Template  # Jinja is slow to import, and only a notebook needs it here.

    return Template(_TEMPLATE, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def notebook_html(heading: str, tables: Iterable[TextTable], notices: Iterable[Notice] = ()) -> str:
    """Return the HTML of a heading, warnings and tables. All text is escaped, and the colours are the notebook's."""
    return _template().render(heading=heading, tables=tables, notices=notices, max_rows=_MAX_ROWS).strip()


def select_table(tables: Mapping[str, Any], name: str) -> Any:
    """Return the table of this name, or raise InputError with the names that exist."""
    if name not in tables:
        raise InputError(f"There is no table {name!r}. Choose from {join_names(tables)}.")
    return tables[name]


def make_data_frame(data: Any, units: Mapping[str, str], index: str | None = None, **attributes: Any) -> Any:
    """Return a pandas data frame of rows or columns. Its `attrs` hold the columns' `units` and the `attributes`."""
    import pandas  # It is slow to import.

    frame = pandas.DataFrame(data)
    column_units = {name: units[name] for name in frame.columns if units.get(name)}
    frame.attrs = {"units": column_units, **attributes}
    return frame.set_index(index) if index in frame.columns else frame
