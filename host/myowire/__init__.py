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
    "Recording": "recording",
    "Marker": "recording",
    "Gap": "recording",
    "Aux": "recording",
    "Origin": "recording",
    "Scale": "recording",
    "Layout": "layout",
    "Result": "trial",
    "Comparison": "comparison",
    "Board": "acquire.board",
    "BoardInfo": "acquire.model",
    "Block": "acquire.model",
    "Health": "acquire.model",
    "MyowireError": "errors",
    "InputError": "errors",
    "LinkError": "errors",
    "BoardError": "errors",
    "MyowireWarning": "errors",
}
_MODULES = "check", "harness", "live", "metrics", "simulate", "study"
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"myowire.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'myowire' has no attribute {name!r}")
    return getattr(import_module(f"myowire.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
