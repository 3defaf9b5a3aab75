"""A recording and the layout of its electrodes."""
