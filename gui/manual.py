"""The manual, in a window of its own. Its pages are installed with wavetank, so it needs no network."""

from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QImage,
    QKeySequence,
    QShortcut,
    QTextBlock,
    QTextBlockFormat,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtWidgets import QLineEdit, QTextBrowser, QWidget

from .equations import SCHEME, draw_equation, with_equations_as_pictures
from .parts.widgets import STRETCH, Label, button, column, row, scale_font

MANUAL_FOLDER = Path(__file__).resolve().parents[1] / "docs"
CONTENTS = "README.md"
_PICTURE_WIDTH = 820
_PICTURE_CHARACTER = "\N{OBJECT REPLACEMENT CHARACTER}"


def heading_anchor(heading: str) -> str:
    """Return the name by which a link in Markdown refers to a heading."""
    kept = [letter for letter in heading.strip().lower() if letter.isalnum() or letter in " -_"]
    return "".join(kept).replace(" ", "-")


class _Pages(QTextBrowser):
    """Shows Markdown, and adds what Qt lacks: equations, anchors at the headings, and pictures that fit."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        scale_font(self, 1.15)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)  # Or it would appear over laid-out text.
        self.document().setDocumentMargin(20)
        self.sourceChanged.connect(self._lay_out)
        self.sourceChanged.connect(self._scroll_to_heading)

    def loadResource(self, kind: int, name: QUrl | str, /) -> object:
        address = QUrl(name)
        if address.scheme() == SCHEME:
            return self._equation(address)
        resource = super().loadResource(kind, name)
        if not resource:
            return resource
        if kind == QTextDocument.ResourceType.MarkdownResource.value:
            return with_equations_as_pictures(resource.data().decode())
        return self._fitted(QImage.fromData(resource))

    def changeEvent(self, event: QEvent, /) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.source().isValid():
            self.reload()  # The equations have the colour of the text.
            self._lay_out()

    def _equation(self, address: QUrl) -> QImage:
        ratio = self.devicePixelRatio()
        picture = draw_equation(address.path(), self.fontInfo().pixelSize() * ratio, self.palette().text().color())
        picture.setDevicePixelRatio(ratio)
        return picture

    def _fitted(self, picture: QImage) -> QImage:
        """Return a picture that is no wider than the text, with as many pixels as the screen can show."""
        ratio = self.devicePixelRatio()
        width = round(min(picture.width(), _PICTURE_WIDTH) * ratio)
        fitted = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        fitted.setDevicePixelRatio(ratio)
        return fitted

    def _lay_out(self) -> None:
        """Give each heading some room, and centre each picture on its line, which puts an equation on the baseline."""
        document = self.document()
        roomy = QTextBlockFormat()
        roomy.setTopMargin(self.fontInfo().pixelSize())
        centred = QTextCharFormat()
        centred.setVerticalAlignment(QTextCharFormat.VerticalAlignment.AlignMiddle)
        document.setLayoutEnabled(False)  # An edit while Qt is still laying the page out would hide some paragraphs.
        for heading in self._headings():
            QTextCursor(heading).mergeBlockFormat(roomy)
        picture = document.find(_PICTURE_CHARACTER)
        while not picture.isNull():
            picture.mergeCharFormat(centred)
            picture = document.find(_PICTURE_CHARACTER, picture)
        document.setLayoutEnabled(True)

    def _headings(self) -> Iterator[QTextBlock]:
        block = self.document().begin()
        while block.isValid():
            if block.blockFormat().headingLevel():
                yield block
            block = block.next()

    def _scroll_to_heading(self, address: QUrl) -> None:
        named = (heading for heading in self._headings() if heading_anchor(heading.text()) == address.fragment())
        if heading := next(named, None):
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
