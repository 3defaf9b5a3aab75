"""Simulated EMG from a seeded motor-unit model. docs/emulator.md describes it."""

from myowire.simulate._muscle import Muscle
from myowire.simulate._recordings import MUSCLES, grid, muscles

__all__ = ["MUSCLES", "Muscle", "grid", "muscles"]
