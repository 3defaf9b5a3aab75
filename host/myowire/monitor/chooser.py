"""Offers the boards that can be found, and the emulator, when no address was given."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QListWidget, QListWidgetItem, QVBoxLayout

from myowire.base.errors import MyowireError
from myowire.base.text import printable
from myowire.links import ble, usb
from myowire.monitor import style

Offer = tuple[str, str]  # an address, and what is there
_EMULATOR = "emu:", "The emulator, with a simulated muscle"


class Chooser(QDialog):
    """Lists the `ports` at once, and the radios when `scan` has found them. Nothing is opened."""

    def __init__(self, ports: list[Offer], scan: Callable[[], list[Offer]]) -> None:
        super().__init__()
        self.setWindowTitle("myowire: choose a board")
        self.resize(560, 300)
        self.offers = QListWidget()
        self.offers.itemDoubleClicked.connect(self.accept)
        self.note = style.plain_label("Looking for Bluetooth boards…")
        self.note.setWordWrap(True)
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Open | kinds.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in self.offers, self.note, self.buttons:
            column.addWidget(widget)
        for offer in *ports, _EMULATOR:
            self.offers.addItem(_item(offer))
        self.offers.setCurrentRow(0)
        pool = ThreadPoolExecutor(1)
        self._scan = pool.submit(scan)
        pool.shutdown(wait=False)
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._take_scan)
        self._timer.start()

    @property
    def address(self) -> str:
        """That of the selected row."""
        return str(self.offers.currentItem().data(Qt.ItemDataRole.UserRole))

    def _take_scan(self) -> None:
        if not self._scan.done():
            return
        self._timer.stop()
        try:
            radios = self._scan.result()
        except MyowireError as error:
            self.note.setText(printable(str(error)))
            return
        self.note.setText("" if radios else "No Bluetooth board is near.")
        for offer in radios:
            self.offers.insertItem(self.offers.count() - 1, _item(offer))


def _item(offer: Offer) -> QListWidgetItem:
    address, description = offer
    item = QListWidgetItem(printable(f"{address}    {description}"))
    item.setData(Qt.ItemDataRole.UserRole, address)
    return item


def _radios() -> list[Offer]:
    return [(board.address, f"{board.name} ({board.dbm} dBm)") for board in ble.scan()]


def ask() -> str | None:
    """Return the address that the user chooses, or None if they cancel."""
    style.application()
    chooser = Chooser([(port.address, port.description) for port in usb.ports()], _radios)
    return chooser.address if chooser.exec() else None
