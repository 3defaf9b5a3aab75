from tests.sources.fixtures import pylsl

__all__ = ["pylsl"]
