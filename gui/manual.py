"""The manual, in a window of its own. Its pages are installed with wavetank, so it needs no network."""

from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QKeySequence, QShortcut, QTextBlock, QTextCursor, QTextDocument
from PySide6.QtWidgets import QLineEdit, QTextBrowser, QWidget

from .parts.widgets import STRETCH, Label, button, column, row, scale_font

MANUAL_FOLDER = Path(__file__).resolve().parents[1] / "docs"
CONTENTS = "README.md"
_PICTURE_WIDTH = 820


def heading_anchor(heading: str) -> str:
    """Return the name by which a link in Markdown refers to a heading."""
    kept = [letter for letter in heading.strip().lower() if letter.isalnum() or letter in " -_"]
    return "".join(kept).replace(" ", "-")


class _Pages(QTextBrowser):
    """Shows Markdown. Qt gives headings no anchors, and pictures their full size, so both are done here."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        scale_font(self, 1.15)
        self.document().setDocumentMargin(20)
        self.sourceChanged.connect(self._scroll_to_heading)

    def loadResource(self, kind: int, name: QUrl | str, /) -> object:
        resource = super().loadResource(kind, name)
        if kind != QTextDocument.ResourceType.ImageResource.value or not resource:
            return resource
        picture = QImage.fromData(resource)
        return picture.scaledToWidth(min(picture.width(), _PICTURE_WIDTH), Qt.TransformationMode.SmoothTransformation)

    def _heading(self, anchor: str) -> QTextBlock | None:
        block = self.document().begin()
        while block.isValid():
            if block.blockFormat().headingLevel() and heading_anchor(block.text()) == anchor:
                return block
            block = block.next()
        return None

    def _scroll_to_heading(self, address: QUrl) -> None:
        if heading := self._heading(address.fragment()):
            self.setTextCursor(QTextCursor(heading))
            top = self.document().documentLayout().blockBoundingRect(heading).top()
            self.verticalScrollBar().setValue(round(top))


class ManualWindow(QWidget):
    """The manual's pages, with a way back and a search within the page. It blocks nothing."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Manual - wavetank")
        self.pages = _Pages()
        self.search = QLineEdit(placeholderText="Find in this page")
        self.remark = Label(quiet=True, shorten=True)
        back = button("Back", self.pages.backward)
        back.setEnabled(False)
        contents = button("Contents", lambda: self.show_page(CONTENTS))
        layout = column(row(back, contents, (self.remark, 9), STRETCH, self.search), self.pages)
        layout.setContentsMargins(6, 6, 6, 6)
        self.setLayout(layout)
        self.resize(920, 640)
        self.pages.backwardAvailable.connect(back.setEnabled)
        self.pages.anchorClicked.connect(self._follow)
        self.search.returnPressed.connect(self._find)
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Cancel, self).activated.connect(self.close)

    def show_page(self, link: str) -> None:
        """Come forward with a page, which is given as in `tasks/monitor.md#live`."""
        self.show()
        self.raise_()
        self.activateWindow()
        self._go_to(QUrl.fromLocalFile(str(MANUAL_FOLDER / CONTENTS)).resolved(QUrl(link)))

    def _follow(self, link: QUrl) -> None:
        address = self.pages.source().resolved(link)
        if address.isLocalFile():
            self._go_to(address)
        else:
            QDesktopServices.openUrl(address)

    def _go_to(self, address: QUrl) -> None:
        path = Path(address.toLocalFile())
        if path.suffix == ".md" and path.is_file():
            self.remark.clear()
            self.pages.setSource(address, QTextDocument.ResourceType.MarkdownResource)
        else:
            self.remark.setText(f"{path.name} is not a page of the manual. It comes with wavetank's source code.")

    def _find(self) -> None:
        """Select the next place that has the text. After the last, the search starts again from the top."""
        text = self.search.text()
        is_found = self.pages.find(text)
        if not is_found:
            self.pages.moveCursor(QTextCursor.MoveOperation.Start)
            is_found = self.pages.find(text)
        self.remark.setText("" if is_found else "This page does not have that text.")
