"""The help's pages, in a dialog that may stay open beside the plots."""

from html import escape

from PyQt5.QtCore import QSize
from PyQt5.QtWidgets import QDialog, QFrame, QTabWidget, QTextBrowser, QVBoxLayout, QWidget

from gui.help import pages

SIZE, SMALLEST = QSize(780, 660), QSize(480, 360)
TITLES = {"plots": "Plots and figures", "keys": "Keys and mouse", "about": "About"}


class HelpDialog(QDialog):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle("Help")
        self._window, self.tabs = window, QTabWidget()
        self.pages = {name: QTextBrowser() for name in TITLES}
        self.tabs.setDocumentMode(True)
        for name, page in self.pages.items():
            page.setFrameShape(QFrame.NoFrame)
            self.tabs.addTab(page, TITLES[name])
        QVBoxLayout(self).addWidget(self.tabs)
        self.setMinimumSize(SMALLEST)
        self.resize(SIZE)

    def show_page(self, name: str) -> None:
        texts = {"plots": pages.meanings(), "keys": pages.keys(self._window), "about": pages.about()}
        for key, page in self.pages.items():
            page.setHtml(_as_html(texts[key]))
        self.tabs.setCurrentWidget(self.pages[name])
        self.show()
        self.raise_()
        self.activateWindow()


def _as_html(page: pages.Page) -> str:
    html = ""
    for title, table in page.items():
        html += f'<h3>{escape(title)}</h3><table cellpadding="4">'
        for name, meaning in table.items():
            html += f'<tr><td width="185"><b>{escape(name)}</b></td><td>{escape(meaning)}</td></tr>'
        html += "</table>"
    return html
