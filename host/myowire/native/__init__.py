"""The compiled cffi extensions. Each `csrc/*/build.py` builds one into this package."""
