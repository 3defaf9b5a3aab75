"""Lists the public names, signatures and options. `python -m` prints the list."""

import dataclasses
import importlib
import inspect

import typer

import myowire
from myowire import analysis
from myowire.cli import COMMANDS

MODULES = ["myowire"] + [
    f"myowire.{name}" for name in ("metrics", "harness", "live", "simulate", "check", "study")
]
CLASSES = {
    "myowire.acquire.board": ["Board"],
    "myowire.acquire.model": ["Block", "BoardInfo", "Health"],
    "myowire.comparison": ["Comparison", "Change"],
    "myowire.emulator.truth": ["Truth"],
    "myowire.trial": ["Result"],
}
PRIVATE = "begin_run add note calibration".split()  # noqa: SIM905


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature(
        [p.replace(annotation=p.empty) for p in parameters if p.name[0] != "_"]
    )


def entries(path, thing):
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield f"{path}{signature(thing)}"
    elif inspect.isclass(thing) and not issubclass(thing, BaseException):
        made_by_users = path.rpartition(".")[0] in MODULES
        yield f"{path}{signature(thing) if made_by_users else ''}"
        fields = (
            [field.name for field in dataclasses.fields(thing)]
            if dataclasses.is_dataclass(thing)
            else []
        )
        for name in sorted({*fields, *vars(thing)}):
            if name[0] != "_" and (made_by_users or name not in PRIVATE):
                yield from entries(f"{path}.{name}", getattr(thing, name, None))
    else:
        yield path


def surface():
    exported = {name: importlib.import_module(name).__all__ for name in MODULES}
    for module, names in (exported | CLASSES).items():
        for name in sorted(names):
            yield from entries(f"{module}.{name}", getattr(importlib.import_module(module), name))
    for name, method in analysis.METHODS.items():
        yield from (
            f"setting {name}.{key} = {value!r}" for key, value in vars(method.Settings()).items()
        )
    for name in COMMANDS:
        app = typer.Typer(add_completion=False)
        app.command()(importlib.import_module(f"myowire.cli.{name}").command)
        for option in typer.main.get_command(app).params:
            yield f"{myowire.__name__} {name} {' '.join(option.opts + option.secondary_opts)}"


if __name__ == "__main__":
    print(*surface(), sep="\n")
