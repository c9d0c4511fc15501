"""A hook of MkDocs that brings into the site each file outside docs/ that a page links to.

The pages link to examples, source files and the changelog by their places in the repository, as a git host needs.
"""

import os
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
_FOLDER = "repository"
_PICTURES = (".png", ".svg")
_LINKED_PATH = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")


def _place_in_site(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    place = f"{_FOLDER}/{path.relative_to(ROOT).as_posix()}"
    return place if path.suffix in (".md", *_PICTURES) else f"{place}.md"


def _listing(path: Path) -> str:
    """Return a page that shows a text file. The search leaves it out."""
    header = "---\nsearch:\n  exclude: true\n---\n"
    text = path.read_text("utf-8")
    return f"{header}# {path.relative_to(ROOT).as_posix()}\n\n````{path.suffix[1:]}\n{text}````\n"


def _relink(text: str, source: Path) -> tuple[str, set[Path]]:
    """Return a page with its links as the site needs them, and the files that it links to."""
    folder = posixpath.dirname(_place_in_site(source)) or "."
    targets = set()

    def move(link: re.Match[str]) -> str:
        target = Path(os.path.normpath(source.parent / link[0]))
        if not target.is_file():  # MkDocs reports it.
            return link[0]
        targets.add(target)
        return posixpath.relpath(_place_in_site(target), folder)

    return _LINKED_PATH.sub(move, text), targets


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def add(path: Path, content: str | bytes) -> None:
        place = _place_in_site(path)
        files.append(File.generated(config, place, content=content, inclusion=InclusionLevel.NOT_IN_NAV))

    waiting = set()
    for page in files.documentation_pages():
        page.content_string, targets = _relink(page.content_string, DOCS / page.src_uri)
        waiting |= targets
    while waiting:
        path = waiting.pop()
        if _place_in_site(path) in files.src_uris:
            continue
        if path.suffix == ".md":
            text, targets = _relink(path.read_text("utf-8"), path)
            waiting |= targets
            add(path, text)
        else:
            add(path, path.read_bytes() if path.suffix in _PICTURES else _listing(path))
    return files
