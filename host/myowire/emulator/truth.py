"""What the emulator really sampled and what it broke, for tests to assert against."""

from dataclasses import dataclass, field

import numpy as np

from myowire.base.errors import InputError
from myowire.model.recording import Samples


@dataclass(frozen=True)
class Broken:
    """A fault's doing. `index` and `count` are the samples that it hit, if it hit a DATA frame."""

    fault: str
    time: float
    index: int = 0
    count: int = 0


@dataclass
class Truth:
    """With `keep` off only the counts are held, so memory stays flat."""

    keep: bool = True
    broken: list[Broken] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)  # the samples taken in each run
    _runs: list[list[Samples]] = field(default_factory=list)

    def begin_run(self) -> None:
        """The converter has been started."""
        self.lengths.append(0)
        self._runs.append([])

    def add(self, samples: Samples) -> None:
        """The converter has been given these samples."""
        if self.keep:
            self._runs[-1].append(samples)

    def note(self, broken: Broken) -> None:
        """A fault has struck."""
        if self.keep:
            self.broken.append(broken)

    def samples(self, run: int = -1) -> Samples:
        """One run's EMG as the converter gave it: (channels, samples). A reboot ends a run.

        Raises `InputError` if none was kept.
        """
        if not (self._runs and self._runs[run]):
            raise InputError("The emulator has kept no samples of that run.")
        return np.concatenate(self._runs[run], axis=1)[:, : self.lengths[run]]
