"""The myowire firmware, in the subset of Python that MicroPython runs."""

VERSION = "0.2.0"
