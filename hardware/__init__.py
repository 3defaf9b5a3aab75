"""The reference hardware as code. This design has not been built."""
