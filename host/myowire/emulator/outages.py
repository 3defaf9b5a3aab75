"""The faults that make a board deaf, silent or absent for a time."""

import math

from myowire.emulator.faults import Fault
from myowire.emulator.truth import Broken, Truth
from myowire.emulator.wire import Wire

OUTAGES = "stall", "unplug", "reboot"


class Outages:
    """`until` has the host's time at which each kind ends. `faults` is the board's own list.

    In the methods, `now` is the host's time and `elapsed` is the faults' time.
    """

    def __init__(self, faults: list[Fault], truth: Truth, wire: Wire) -> None:
        self.until = dict.fromkeys(("deaf", *OUTAGES), -math.inf)
        self._faults = faults
        self._truth = truth
        self._wire = wire
        self._to_come = [fault for fault in faults if fault.name in OUTAGES]
        self._greeted = False

    def add(self, fault: Fault) -> None:
        """Add a fault of any kind while the board runs."""
        self._faults.append(fault)
        if fault.name in OUTAGES:
            self._to_come.append(fault)

    def begin_due(self, now: float, elapsed: float) -> list[str]:
        """Begin the outages whose time has come, and return their names."""
        due = [fault for fault in self._to_come if fault["at"] <= elapsed]
        for fault in due:
            self._to_come.remove(fault)
            self._truth.note(Broken(fault.name, elapsed))
            self.until[fault.name] = now + fault["for"]
        return [fault.name for fault in due]

    def note_opening(self) -> None:
        """The host's next bytes are the first on a new connection."""
        self._greeted = False

    def hears(self, now: float, elapsed: float) -> bool:
        """Bytes have come from the host. Return whether the board takes them in."""
        if not self._greeted:  # a pty gives no other sign that it was opened
            self._greeted = True
            for fault in self._faults:
                if fault.name == "deaf":
                    self.until["deaf"] = now + fault["for"]
                elif fault.name == "garbage" and fault.active(elapsed):
                    self._wire.babble(int(fault["bytes"]))
        return now >= max(self.until["deaf"], self.until["reboot"])
