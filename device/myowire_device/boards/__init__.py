"""One file for each board: its DEFAULTS, `bus(config, selects)` and `adc(pin)`."""
