"""`myowire about`, which also reports kernels that fail to load."""

import locale
import os
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any

import myowire
from myowire.base.errors import MyowireError
from myowire.cli import terminal
from myowire.cli.options import Json

_DEVELOPERS_EXTRAS = "test", "dev"


def command(json: Json = False) -> None:
    """Print what a bug report needs: versions, the instruction set and the extras."""
    needed, extras = _packages()
    facts: dict[str, Any] = {
        "myowire": myowire.__version__,
        "folder": str(Path(myowire.__file__).parent),
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "system": platform.platform(),
        "processor": f"{platform.machine()}, {os.cpu_count()} cores",
        "encoding": locale.getpreferredencoding(False),
        **_kernels(),
    }
    if json:
        terminal.say_json(facts | {"packages": needed, "extras": extras})
        return
    facts["packages"] = _listed(needed)
    facts |= {f"extra {extra}": _listed(packages) for extra, packages in extras.items()}
    width = max(map(len, facts))
    for name, value in facts.items():
        terminal.say(f"{name.replace('_', ' '):<{width}}  {value}")


def _kernels() -> dict[str, str]:
    try:
        from myowire.metrics.kernels import instruction_set
        from myowire.native.kernels import ffi, lib

        compiler = ffi.string(lib.mw_built_with()).decode().strip()
        return {"instruction_set": instruction_set(), "compiler": compiler}
    except (ImportError, MyowireError) as error:
        return {"instruction_set": f"none: {error}", "compiler": "unknown"}


def _packages() -> tuple[dict[str, str | None], dict[str, dict[str, str | None]]]:
    """The versions of what myowire needs, and of each extra's packages. None is not installed."""
    needed: dict[str, str | None] = {}
    extras: dict[str, dict[str, str | None]] = {}
    for requirement in metadata.requires("myowire") or []:
        name = re.split(r"[^\w.-]", requirement)[0]
        extra = re.search(r"""extra == ["']([\w-]+)""", requirement)
        if not extra:
            needed[name] = _version(name)
        elif extra[1] not in _DEVELOPERS_EXTRAS:
            extras.setdefault(extra[1], {})[name] = _version(name)
    return needed, extras


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _listed(packages: dict[str, str | None]) -> str:
    if not any(packages.values()):
        return "not installed"
    return ", ".join(f"{name} {version or 'missing'}" for name, version in packages.items())
