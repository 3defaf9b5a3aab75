"""Host companion and fatigue analyser for custom surface-EMG boards."""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# Loaded on first use, so that `myowire --help` and the pytest plugin start at once.
_HOMES = {
    "read": "formats",
    "write": "formats",
    "analyse": "results.trial",
    "compare": "results.comparison",
    "agree": "results.agreement",
    "connect": "acquire.addresses",
    "record": "acquire.recorder",
    "listen_for_markers": "acquire.markers",
    "measure_impedance": "acquire.impedance",
    "Impedances": "acquire.impedance",
    "merge": "acquire.merging",
    "Recording": "model.recording",
    "Marker": "model.recording",
    "Gap": "model.recording",
    "Aux": "model.recording",
    "Origin": "model.recording",
    "Scale": "model.recording",
    "Layout": "model.layout",
    "Result": "results.trial",
    "Comparison": "results.comparison",
    "Agreement": "results.agreement",
    "Board": "acquire.board",
    "BoardGroup": "acquire.group",
    "BoardInfo": "sources.model",
    "Block": "sources.model",
    "Health": "sources.model",
    "MyowireError": "base.errors",
    "InputError": "base.errors",
    "LinkError": "base.errors",
    "BoardError": "base.errors",
    "MyowireWarning": "base.errors",
}
_MODULES = "check", "experiment", "harness", "live", "metrics", "simulate", "study"
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"myowire.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'myowire' has no attribute {name!r}")
    return getattr(import_module(f"myowire.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
