"""The manual's equations and pages, as the window shows them."""

import re

import numpy as np
import pytest
from PySide6.QtCore import QUrl
from PySide6.QtGui import QColor, QImage, QPalette, QTextDocument
from PySide6.QtWidgets import QWidget

from wavetank.gui.equations import draw_equation, with_equations_as_pictures
from wavetank.gui.manual import MANUAL_FOLDER, ManualWindow


@pytest.fixture
def manual(qtbot):
    parent = QWidget()
    qtbot.addWidget(parent)
    window = ManualWindow(parent)
    yield window
    window.close()


def equation_paths(markdown):
    return re.findall(r"\(equation:(\w+)\)", with_equations_as_pictures(markdown))


def test_equations_become_pictures_but_code_and_prices_do_not():
    text = "With $k_1 h$ and `$HOME/$USER`, at $5 or $6:\n\n$$\nc =\nL/T\n$$\n\n```text\n$a$\n```\n"
    assert [bytes.fromhex(path).decode() for path in equation_paths(text)] == ["k_1 h", "c = L/T"]


def test_every_equation_of_the_manual_can_be_drawn_within_the_window():
    paths = {path for page in MANUAL_FOLDER.rglob("*.md") for path in equation_paths(page.read_text("utf-8"))}
    assert len(paths) > 20
    for path in paths:
        assert 0 < draw_equation(path, 15, QColor("black")).width() < 800, bytes.fromhex(path)


def test_a_page_with_equations_hides_no_text_and_shows_no_latex(manual):
    manual.show_page("methods/irregular.md#spectra")
    document = manual.pages.document()
    assert "$" not in document.toPlainText()
    assert manual.pages.textCursor().block().text() == "Spectra"
    blocks = [document.findBlockByNumber(number) for number in range(document.blockCount())]
    assert min(document.documentLayout().blockBoundingRect(block).height() for block in blocks if block.text()) > 5


def test_the_equations_follow_the_colour_of_the_text(manual):
    manual.show_page("methods/theory.md")
    path = equation_paths((MANUAL_FOLDER / "methods" / "theory.md").read_text("utf-8"))[0]
    for colour in ((0, 0, 0), (230, 230, 240)):
        palette = manual.pages.palette()
        palette.setColor(QPalette.ColorRole.Text, QColor(*colour))
        manual.pages.setPalette(palette)
        shown = manual.pages.document().resource(QTextDocument.ResourceType.ImageResource, QUrl(f"equation:{path}"))
        picture = (shown if isinstance(shown, QImage) else shown.toImage()).convertToFormat(
            QImage.Format.Format_RGBA8888
        )
        pixels = np.frombuffer(picture.constBits(), np.uint8).reshape(-1, 4)
        assert tuple(pixels[pixels[:, 3].argmax(), :3]) == pytest.approx(colour, abs=2)
