"""A hook of MkDocs that typesets the equations as MathML, which a browser shows with no script and no web font."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

_log = get_plugin_logger("equations")
# How the extension arithmatex marks an equation: a span within a line, or a div on a line of its own.
_MARKED = re.compile(r'<(?P<tag>span|div) class="arithmatex">\\[(\[](?P<latex>.*?)\\[)\]]</(?P=tag)>', re.DOTALL)


def on_page_content(content: str, page: Page, **_: object) -> str:
    def typeset(marked: re.Match[str]) -> str:
        tag = marked["tag"]
        latex = html.unescape(marked["latex"]).strip()
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if "\\" in mathml:  # The library passes on a command that it does not know.
            _log.warning(f"{page.file.src_uri} has an equation with an unknown command: {latex}")
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    return _MARKED.sub(typeset, content)
