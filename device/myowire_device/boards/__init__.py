"""One file for each board. Files that start with its name and an underscore go with it.

It has `DEFAULTS`, which must be a literal, and three functions: `bus(config, selects)` gives the
SPI bus and the `Capture`; `battery(pin)` gives an ADC; and `finish(hardware)` does the rest.
"""
