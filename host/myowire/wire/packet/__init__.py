"""Fixed binary packets of other people's firmware, each described by a TOML file."""
