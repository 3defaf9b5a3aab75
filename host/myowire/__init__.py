"""Host companion and fatigue analyser for custom surface-EMG boards."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that `myowire --help` and the pytest plugin start at once.
_HOMES = {
    "read": "formats",
    "write": "formats",
    "analyse": "trial",
    "compare": "comparison",
    "connect": "addresses",
    "record": "acquire.recorder",
    "metrics": "metrics",
    "Recording": "recording",
    "Marker": "recording",
    "Gap": "recording",
    "Aux": "recording",
    "Layout": "layout",
    "MyowireError": "errors",
    "InputError": "errors",
    "LinkError": "errors",
    "BoardError": "errors",
    "MyowireWarning": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'myowire' has no attribute {name!r}")
    module = import_module(f"myowire.{_HOMES[name]}")
    return module if name == _HOMES[name] else getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
