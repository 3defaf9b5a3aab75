"""Failures that we expect, each with a message that gives the cause and the remedy."""

import importlib
import warnings
from types import ModuleType


class MyowireError(Exception):
    """The work failed. The command line prints the message and exits with `exit_code`."""

    exit_code = 1


class InputError(MyowireError, ValueError):
    """An argument, an option or a file is wrong."""

    exit_code = 2


class LinkError(MyowireError):
    """The port or the radio can't be opened, or went away."""


class BoardError(MyowireError):
    """The board is silent, refused a command or broke the protocol."""


class MissingExtraError(MyowireError, ImportError):
    """An optional dependency is not installed."""

    exit_code = 2


class MyowireWarning(UserWarning):
    """The work went on, but the user should know something about it."""


def warn(message: str) -> None:
    """Give a `MyowireWarning` that points at the caller's caller."""
    warnings.warn(message, MyowireWarning, stacklevel=3)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}, which comes with myowire's '{extra}' extra. "
            f'In the myowire folder, run: pip install ".[{extra}]"'
        ) from error
