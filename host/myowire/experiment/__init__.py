"""An experiment: a protocol, run on one subject after another into a folder for `myowire study`."""

import math
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from myowire.acquire.addresses import connect
from myowire.base.errors import InputError
from myowire.base.files import StrPath, make_folder
from myowire.emulator.board import EmulatedBoard
from myowire.emulator.direct import DirectLink
from myowire.experiment.conductor import Conductor
from myowire.experiment.journal import Entry, Journal
from myowire.experiment.protocol import load_protocol
from myowire.experiment.tables import check_tables, list_entries
from myowire.links import Link
from myowire.model.layout import Layout
from myowire.simulate.participant import Participant

__all__ = ["Entry", "run"]

_SIMULATED = "emu:"
_SIMULATED_CHANNELS = 64
_SIMULATED_RATE = 2000
_SIMULATED_ROWS = 16
_SIMULATED_RATES = 250, 16_000  # those of the ADS1299


def run(
    protocol: StrPath,
    address: str | Link | None = None,
    *,
    subject: str,
    folder: StrPath,
    seed: int | None = None,
    fast: bool = False,
    tell: Callable[[str], None] | None = None,
    **options: Any,
) -> list[Entry]:
    """Take `subject` through `protocol` with no operator, and return how each step ended.

    `protocol` is a file or a built-in name. `address` and `options` are those of `connect`; at
    "emu:" a simulated participant follows the cues, on a made-up clock if `fast`. `seed` orders
    shuffled trials, and `tell` gets a sentence for each step. A run that was cut short goes on
    where it stopped. Raises InputError before the first step for a wrong protocol, code or folder.
    """
    with conducting(protocol, address, subject, folder, seed, fast, False, options) as conductor:
        conductor.run(tell or (lambda _: None))
        return conductor.journal.entries


@contextmanager
def conducting(
    name: StrPath,
    address: str | Link | None,
    subject: str,
    folder: StrPath,
    seed: int | None,
    fast: bool,
    attended: bool,
    options: dict[str, Any],
) -> Iterator[Conductor]:
    """Yield a conductor on a connected board, once all that could be refused has been checked."""
    protocol = load_protocol(name)
    journal = Journal.open(folder, subject, protocol, seed)
    if fast and (address != _SIMULATED or attended):
        raise InputError("--fast is for an unattended run on emu:, the simulated participant.")
    check_tables(make_folder(folder))
    if journal.entries:
        list_entries(journal)
    participant = None
    if address == _SIMULATED:
        options = dict(options)
        participant = _participant(
            subject, options.pop("channels", None), options.pop("rate", None)
        )
        address = DirectLink(EmulatedBoard(participant.recording, keep_truth=False), virtual=fast)
    if attended:  # an operator can mend the link, or quit
        options = {"patience": math.inf} | options
    with connect(address, **options) as board:
        yield Conductor(
            protocol, board, journal, attended=attended, participant=participant, fast=fast
        )


def _participant(subject: str, channels: int | None, rate: float | None) -> Participant:
    count = _SIMULATED_CHANNELS if channels is None else channels
    rate = _SIMULATED_RATE if rate is None else rate
    slowest, fastest = _SIMULATED_RATES
    if not (1 <= count <= _SIMULATED_CHANNELS and slowest <= rate <= fastest):
        raise InputError(
            f"The simulated participant has 1 to {_SIMULATED_CHANNELS} channels, "
            f"at {slowest} to {fastest:,} Hz."
        )
    across = math.ceil(count / _SIMULATED_ROWS)
    rows = [range(first, first + across) for first in range(1, count + 1, across)]
    cells = [[number if number <= count else 0 for number in row] for row in rows]
    return Participant(Layout(cells), rate, zlib.crc32(subject.encode()))
