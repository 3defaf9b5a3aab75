"""The limits of the bench measurements."""

import math
from dataclasses import asdict, dataclass

from myowire.base.errors import InputError


@dataclass(frozen=True)
class Limits:
    """Named as the options of `myowire check`. Raises InputError for a value below 0 or NaN."""

    duration: float = 6  # s of the main run; longer measures drift more finely
    max_rate_error: float = 1  # per cent
    max_latency: float = 250  # ms
    max_noise: float = 5  # uV RMS
    max_gain_error: float = 2  # per cent

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not value >= 0:
                raise InputError(f"The limit {name} is {value}; it must be 0 or more.")
        if not 0 < self.duration < math.inf:
            raise InputError(f"The duration is {self.duration} s; it must be finite and above 0.")
