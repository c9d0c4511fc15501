"""The self-contained web page that every report is written as. It needs nothing of the analysis of a run."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...plumbing import InputError, Notice
from ...plumbing.files.paths import PathLike
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.writing import write_file
from ...plumbing.json_documents import JSON_FORMAT
from ...plumbing.text_table import TextTable
from ..results.provenance import PrivateFolders

if TYPE_CHECKING:  # Jinja2 is slow to import.
    from jinja2 import Environment

# This gives the caption of each figure and the content of its file, by the figure's name.
RenderedFigures = Mapping[str, tuple[str, bytes]]

# Every version of wavetank has written this mark within the first bytes of each of its pages.
_PAGE_MARK = b'<meta name="wavetank-format"'
_MARK_WITHIN_BYTES = 1000
# The folders that the page which is being written must not name.
_private_folders: ContextVar[PrivateFolders] = ContextVar("private_folders")


def is_replaceable(path: Path) -> bool:
    """Return whether a page can be written here without loss: there is nothing yet, or a page that wavetank wrote."""
    if not path.is_file():
        return True
    start = read_bytes(path, size=_MARK_WITHIN_BYTES)
    return not start or _PAGE_MARK in start


def check_page_name(path: PathLike) -> None:
    """Refuse a name that might be that of a recording, and the name of somebody else's page."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report is a web page. Give it a name that ends in .html.")
    if not is_replaceable(Path(path)):
        raise InputError(f"{path}: this file exists and is not a page written by wavetank. Choose another name.")


@cache
def _templates() -> "Environment":
    """Return the templates. They are compiled once, however many pages a batch writes."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    def hide_folders(value: Any) -> Any:
        is_markup = hasattr(value, "__html__")  # Such a part of the page has been through here already.
        return _private_folders.get().hide(value) if isinstance(value, str) and not is_markup else value

    loader = FileSystemLoader(Path(__file__).parent / "templates")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, finalize=hide_folders)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment


def render_page(path: PathLike, template: str, files: Iterable[str] = (), **parts: Any) -> Path:
    """Write a page from a template, with all its text escaped.

    Pages are shared, so a page shows neither a home folder nor the folders of the `files` that it was made from.
    """
    check_page_name(path)
    token = _private_folders.set(PrivateFolders(Path(file).parent for file in files))
    try:
        page = _templates().get_template(template).render(format=JSON_FORMAT, **parts)
    finally:
        _private_folders.reset(token)
    return write_file(path, page)


def write_page(
    path: PathLike,
    figures: RenderedFigures,
    *,
    title: str,
    about: str,
    warnings: Sequence[Notice] = (),
    tables: Sequence[TextTable] = (),
    remarks: Sequence[str] = (),
    further: Sequence[TextTable] = (),
    set_up: str = "",
    notes_title: str = "Method and sources",
    notes: Sequence[str] = (),
    files: Iterable[str] = (),
) -> Path:
    """Write a page with its SVG figures inside it. `files` are as for `render_page`.

    From the top, the page has its `title`, the line `about` it, the `warnings`, the main `tables`, `remarks` on them,
    the `figures`, the `further` tables, the `set_up` folded away, and the `notes`.
    """
    return render_page(
        path,
        "page.html",
        files,
        title=title,
        about=about,
        warnings=warnings,
        tables=tables,
        remarks=remarks,
        figures=figures,
        further=further,
        set_up=set_up,
        notes_title=notes_title,
        notes=notes,
    )
