"""Simulated EMG from a seeded motor-unit model. docs/emulator.md describes it."""

from myowire.simulate.muscle import Muscle
from myowire.simulate.recordings import MUSCLES, grid, muscles

__all__ = ["MUSCLES", "Muscle", "grid", "muscles"]
