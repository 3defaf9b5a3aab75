"""The samples that the reading thread has, and the caller has not yet taken."""

from collections import deque
from dataclasses import replace

from myowire.sources.model import Block

_MOST_WAITING = 1 << 24  # values: 64 MB, or two minutes of 64 channels
_CROWDED_SHARE = 4  # a source that can wait is held back at a quarter of that


class Backlog:
    """Blocks follow on without a hole and end at `limit`; those that don't fit count as lost.

    `samples` and `lost` count all that was ever added. The caller holds a lock.
    """

    def __init__(self, limit: int | None = None) -> None:
        self.limit = limit
        self.samples = 0
        self.lost = 0
        self.dropping = False
        self._blocks: list[Block] = []
        self._early = deque[Block]()
        self._values = 0

    def __len__(self) -> int:
        return len(self._blocks)

    @property
    def crowded(self) -> bool:
        """Whether a source that can wait should."""
        return self._values > _MOST_WAITING // _CROWDED_SHARE

    def add(self, block: Block) -> None:
        """Take the next block of the stream."""
        block = self._within_limit(block)
        if not block.length:
            return
        self.dropping = self._values > _MOST_WAITING
        if self.dropping:
            block = replace(block, counts=None)
        self.samples += block.length
        while self._early and self._early[0].start < self.samples:
            self._early.popleft()
        if block.counts is not None:
            self._values += block.counts.size
            self._blocks.append(block)
            return
        self.lost += block.length
        if self._blocks and self._blocks[-1].lost:
            last = self._blocks.pop()
            block = replace(last, length=last.length + block.length)
        self._blocks.append(block)

    def add_early(self, block: Block) -> None:
        """Take a block that lies beyond a hole. It is held only until the stream gets there."""
        block = self._within_limit(block)
        if block.length and block.start >= self.samples:
            self._early.append(block)

    def take(self) -> list[Block]:
        """Hand over the blocks that wait."""
        blocks = self._blocks
        self._blocks = []
        self._values = 0
        return blocks

    def take_early(self) -> list[Block]:
        """Hand over the blocks that lie beyond a hole."""
        blocks = list(self._early)
        self._early.clear()
        return blocks

    def _within_limit(self, block: Block) -> Block:
        if self.limit is None or block.start + block.length <= self.limit:
            return block
        length = max(self.limit - block.start, 0)
        counts = None if block.counts is None else block.counts[:, :length]
        return replace(block, length=length, counts=counts)
