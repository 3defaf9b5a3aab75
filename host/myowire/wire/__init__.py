"""The protocol with no I/O: bytes in, messages out. `protocol/README.md` defines it."""
