"""The myowire firmware, in the subset of Python that MicroPython runs."""
