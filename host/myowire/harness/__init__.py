"""Boards for tests: an emulator that misbehaves on demand, and assertions that explain."""

from myowire.harness.assertions import assert_faithful, assert_no_loss
from myowire.harness.emulator import Emulator

__all__ = ["Emulator", "assert_faithful", "assert_no_loss"]
