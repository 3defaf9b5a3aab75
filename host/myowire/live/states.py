"""Each electrode's state while someone watches, which is often with the muscle at rest."""

from typing import Any

import numpy as np

from myowire.acquire.board import Board

_QUIET_UV = 15  # RMS; a good contact at rest gives 1 to 10


def electrode_states(latest: dict[str, Any], board: Board) -> list[str]:
    """Return the states in `latest`, with the board's own word on leads that are off.

    A resting muscle leaves only the amplifier's hiss. That is no fault unless it is loud.
    """
    quiet = (latest["rms"] < _QUIET_UV) & (board.info.unit == "uV")
    states = list(latest["state"])
    for channel in np.flatnonzero(quiet).tolist():
        if states[channel] == "noisy":
            states[channel] = "ok"
    for channel in board.health.leads_off:
        states[channel] = "lead-off"
    return states
