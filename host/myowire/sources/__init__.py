"""One driver for each kind of source, which turns its bytes into blocks of samples."""
