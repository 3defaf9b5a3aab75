"""Random and half-valid commands into the firmware. `python -m` runs it for some seconds."""

import random
import sys
import time

import numpy as np

from myowire import Recording
from myowire.emulator.board import EmulatedBoard
from myowire.wire import messages as m
from myowire.wire.decoder import Decoder


def one_round(seed):
    chance, decoder = random.Random(seed), Decoder()
    source = Recording(np.arange(900.0).reshape(3, -1), 500)
    board = EmulatedBoard(
        source, loop=True, ble=seed % 2, keep_truth=False, config={"buffer_bytes": 2000}
    )
    board.connect()
    for step in range(300):
        payload = bytes(
            chance.choice([0, 0, 0, 1, 2, 7, 24, 255, chance.randrange(256)])
            for _ in range(chance.randrange(24))
        )
        kind = chance.choice([*range(0x81, 0x89), chance.randrange(0x89)])
        frame = m.seal(kind, payload)
        board.receive(chance.choice([frame] * 5 + [frame[:-3], chance.randbytes(40)]))
        board.advance(step * 0.01)
        assert all(
            isinstance(item, m.FromBoard) for item in decoder.feed(b"".join(board.transmit()))
        ), seed
    heard = []
    for step in range(300, 340):
        board.receive(m.Ping(4242).encode())
        board.advance(step * 0.01)
        heard += decoder.feed(b"".join(board.transmit()))
    assert any(isinstance(item, m.Answer) and item.id == 4242 for item in heard), seed
    assert not board.rejected, seed


if __name__ == "__main__":
    end, rounds = time.monotonic() + float(sys.argv[1]), 0
    while time.monotonic() < end:
        one_round(rounds := rounds + 1)
    print(f"The firmware survived {300 * rounds:,} commands.")
