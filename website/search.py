"""A hook of MkDocs that makes the search work from a folder with no server, and find options such as --report.

In a folder, a browser lets a page load scripts, but neither fetch a file nor start a worker from one. So the search's
index and its worker are each wrapped in a script. The theme's own plugin for this loads a script from another host.
"""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import CombinedEvent, event_priority
from mkdocs.structure.pages import Page

_SCRIPT = "assets/search_worker.js"
_WORKER_CLASS = """\
window.Worker = class extends Worker {
  constructor() {
    super(URL.createObjectURL(new Blob([%s])));
  }
  postMessage(message) {
    // The search would take these characters in a query for operators, and then find nothing.
    const isQuery = typeof message.data === "string";
    super.postMessage(isQuery ? { ...message, data: message.data.replace(/[-:^~]/g, " ") } : message);
  }
};
"""


def on_config(config: MkDocsConfig) -> None:
    config.extra["polyfills"] = [_SCRIPT]  # The theme loads these before its own script.


@event_priority(50)
def _rows_to_paragraphs(context: dict, page: Page, **_: object) -> None:
    """Let the search index each row of a table by itself. Otherwise a key's excerpt shows the row before it."""
    context["true_content"] = page.content
    page.content = re.sub(r"<(/?)tr>", r"<\1p>", page.content or "")


@event_priority(-50)
def _restore_rows(context: dict, page: Page, **_: object) -> None:
    page.content = context.pop("true_content")


on_page_context = CombinedEvent(_rows_to_paragraphs, _restore_rows)  # The search reads the page between the two.


def on_post_build(config: MkDocsConfig) -> None:
    site = Path(config.site_dir)
    index = site / "search" / "search_index.json"
    index.with_suffix(".js").write_text(f"var __index = {index.read_text('utf-8')};", "utf-8")
    (worker,) = site.glob("assets/javascripts/workers/search.*.js")
    (site / _SCRIPT).write_text(_WORKER_CLASS % json.dumps(worker.read_text("utf-8")), "utf-8")
