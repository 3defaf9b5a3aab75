"""The settings that a host can change (section 4.3), and the values that each may take."""

from . import ads1299
from .ads1299 import CHANNELS_A_CHIP, ELECTRODES, GAINS, SHORTED, TEST_SIGNAL
from .budget import NARROW, Budget

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CHANGEABLE = ("rate", "gain", "input", "lead_off", "reference", "bias", "channels", "impedance")
_FACTS = ("test_picoamps", "test_millihertz", "series_ohms")  # which a host can only read
KEYS = _CHANGEABLE + _FACTS  # from key 1
_FEWEST_SAMPLES_A_PERIOD = 8  # of the test current, or its harmonics would fold onto it


class Settings:
    """`values` has each of KEYS. Only those from the configuration can be ones not allowed.

    One chip's eight channels are too many for a narrow link. So unless the configuration or the
    host says how many, such a board offers as many as fit.
    """

    def __init__(self, config: "dict[str, Any]", chips: int, budget: Budget) -> None:
        top, divisor = config["top_rate"]
        self._slowdowns: "list[int]" = config["slowdowns"]
        self._rates = [(2 * top // (divisor << k) + 1) // 2 for k in self._slowdowns]  # rounded
        self._budget = budget
        self._room: int = config["ble_rate"] if config["link"] == "ble" else config["usb_rate"]
        self._most_channels: int = config["channels"] or CHANNELS_A_CHIP * chips
        self._fitting = chips == 1 and not config["channels"] and 0 < self._room < NARROW
        self._test_na: float = config["test_na"]
        self._test_hz: float = config["test_hz"] or top / divisor / ads1299.TOP_RATE_OVER_TEST_HZ
        self.values: "dict[str, int]" = {key: config.get(key, 0) for key in KEYS}
        self.values["channels"] = self._most_channels
        self.values["test_millihertz"] = round(1000 * self._test_hz)
        self._fit_channels()
        self._fit_test_current()

    def choices(self, key: str) -> "list[int]":
        """The values to list in SETTING. For `channels` there are too many."""
        if key in _FACTS:
            return [self.values[key]]
        listed = {
            "rate": self._rates,
            "gain": GAINS,
            "input": [ELECTRODES, SHORTED, TEST_SIGNAL],
            "channels": [],
            "impedance": self._testable(),
        }
        return listed.get(key, [0, 1])

    def allows(self, key: str, value: int) -> bool:
        """Whether the setting can take the value."""
        if key == "channels":
            return 1 <= value <= self._most_channels
        return value in self.choices(key)

    def change(self, key: str, value: int) -> bool:
        """Takes a value that is allowed. Returns whether it differs from the last."""
        if key == "channels":
            self._fitting = False
        differs = self.values[key] != value
        self.values[key] = value
        self._fit_channels()
        self._fit_test_current()
        return differs

    def slowdown(self) -> int:
        """How often the chips' top rate is halved. 0 if the configuration's rate is none."""
        rate = self.values["rate"]
        return self._slowdowns[self._rates.index(rate)] if rate in self._rates else 0

    def note(self) -> str:
        """What the user must be told, if the board has left channels out by itself."""
        channels = self.values["channels"]
        if not self._fitting or channels == self._most_channels:
            return ""
        numbers = channels, self._most_channels, self.values["rate"]
        return "Only channels 1-%d of %d fit this link at %d Hz." % numbers

    def _testable(self) -> "list[int]":
        if self.values["rate"] < _FEWEST_SAMPLES_A_PERIOD * self._test_hz:
            return [ads1299.NO_CURRENT]
        if self.values["reference"]:  # then the negative inputs have no electrodes
            return [ads1299.NO_CURRENT, ads1299.POSITIVE]
        return [ads1299.NO_CURRENT, ads1299.POSITIVE, ads1299.NEGATIVE]

    def _fit_test_current(self) -> None:
        if self.values["impedance"] not in self._testable():
            self.values["impedance"] = ads1299.NO_CURRENT
        seen = ads1299.fundamental(self._test_hz, max(self.values["rate"], 1))
        self.values["test_picoamps"] = max(round(1000 * self._test_na * seen), 0)

    def _fit_channels(self) -> None:
        if self._fitting:
            most = self._most_channels
            fit = self._budget.most_channels(most, self.values["rate"], True, self._room)
            self.values["channels"] = fit or most  # with none, START is refused and says why
