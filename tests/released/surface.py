"""Lists the public names, signatures and options. `python -m` adds the new ones to the pin."""

import ast
import dataclasses
import importlib
import inspect
import re
import typing

import typer

import myowire
from myowire import analysis
from myowire.analysis.quality import Quality
from myowire.analysis.settings import Settings
from myowire.cli import COMMANDS
from myowire.emulator.faults import KINDS
from myowire.emulator.truth import Broken, Truth
from myowire.harness import scenarios
from myowire.model.grids import KNOWN
from myowire.model.recording import Track
from myowire.results.comparison import Change
from myowire.study import Test, Timing, Value
from myowire_device.config import DEFAULTS
from tests.support.golden import ROOT

PIN = ROOT / "tests/released/surface.txt"

# Users meet these as parts of other things, and never import or make them.
PARTS = Change, Truth, Broken, Track, Value, Test, Timing
NOT_MADE_BY_USERS = (
    "Board BoardInfo Block Health Result Comparison Study Outcome Entry Impedances Inspection"
)
# What the rest of the package needs of a public class, and users are not promised.
INTERNAL = {
    "Agreement": "files",
    "Board": "poll_early timing virtual_time",
    "Comparison": "rows",
    "Entry": "listed",
    "Feed": "feedback feedback_now history metrics recorder trend",
    "LiveMetrics": "force force_track info samples wide",
    "Recording": "excerpt",
    "Study": "trials",
    "Truth": "add begin_run keep note",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def members(kind):
    """Its methods, its fields, and whatever it assigns to `self`."""
    names = {*vars(kind), *getattr(kind, "__annotations__", ())}
    for line in inspect.getsource(kind).splitlines():
        names.update(re.findall(r"self\.(\w+)(?=[,:]| =)", line.rpartition(" = ")[0] + " ="))
    hidden = INTERNAL.get(kind.__name__, "").split()
    return sorted(name for name in names if name[0] != "_" and name not in hidden)


def entries(path, thing):
    if inspect.ismodule(thing):
        for name in sorted(thing.__all__):
            yield from entries(f"{path}.{name}", getattr(thing, name))
    elif inspect.isfunction(thing) or inspect.ismethod(thing):
        yield f"{path}{signature(thing)}"
    elif inspect.isclass(thing) and not issubclass(thing, BaseException):
        made = thing not in PARTS and thing.__name__ not in NOT_MADE_BY_USERS.split()
        yield f"{path}{signature(thing) if made else ''}"
        for name in members(thing):
            yield from entries(f"{path}.{name}", getattr(thing, name, None))
    else:
        yield path


def python():
    yield from entries("myowire", myowire)
    for part in PARTS:
        yield from entries(part.__name__, part)


def commands():
    for name in COMMANDS:
        app = typer.Typer(add_completion=False)
        app.command()(importlib.import_module(f"myowire.cli.{name}").command)
        for option in typer.main.get_command(app).params:
            default = "" if option.default in (None, False) else f" = {option.default}"
            yield f"myowire {name} {' '.join(option.opts + option.secondary_opts)}{default}"


def keys():
    """What users write in files and strings, and read from results."""
    common = {key: value for key, value in vars(Settings()).items() if key != "methods"}
    yield from (f"setting {key} = {value!r}" for key, value in common.items())
    yield f"result quality: {' '.join(field.name for field in dataclasses.fields(Quality))}"
    for name, method in analysis.METHODS.items():
        yield from (f"setting {name}.{k} = {v!r}" for k, v in vars(method.Settings()).items())
        for field in dataclasses.fields(typing.get_type_hints(method.run)["return"]):
            yield f"result {name}.{field.name} {' '.join(field.metadata.get('axes', ()))}".strip()
    yield from (f"fault {name} {settings}" for name, settings in KINDS.items())
    yield from (f"layout {name}" for name in KNOWN)
    yield from (f"scenario {key}" for key in scenarios.KEYS)
    yield from (f"firmware {key} = {value!r}" for key, value in DEFAULTS.items())
    header = (ROOT / "csrc/board/myowire.h").read_text("utf-8")
    for declaration in re.findall(r"(?m)^\w+ mw_\w+\([^;]*\);", header):
        yield " ".join(declaration.split())


def surface():
    return [*python(), *commands(), *keys()]


def pinned():
    return PIN.read_text("utf-8").splitlines()


def parameters(line):
    """Those that can be given by position, and the rest, each as its name and default."""
    given = ast.parse(f"def f{line[line.index('(') :]}: ...").body[0].args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults

    def named(names, values):
        return {n.arg: v and ast.unparse(v) for n, v in zip(names, values, strict=True)}

    rest = named(given.kwonlyargs, given.kw_defaults)
    rest |= {mark: "" for mark, star in (("*", given.vararg), ("**", given.kwarg)) if star}
    return named(given.args, defaults), rest


def extends(new, old):
    """Whether each call that suits the signature `old` means the same to `new`."""
    (old_first, old_rest), (new_first, new_rest) = parameters(old), parameters(new)
    before = old_first | old_rest
    after = new_first | new_rest
    return (
        list(new_first)[: len(old_first)] == list(old_first)
        and all(name in after and value in (None, after[name]) for name, value in before.items())
        and all(after[name] is not None for name in after.keys() - before.keys())
    )


def broken(pins, present):
    """The pinned lines that `present` neither has nor extends."""
    calls = {line.partition("(")[0]: line for line in present if re.match(r"[\w.]+\(", line)}
    words = {line.partition(":")[0]: set(line.split()) for line in present}
    for line in pins:
        call = calls.get(line.partition("(")[0]) if "(" in line else None
        listed = line.startswith("result") and set(line.split()) <= words.get(
            line.split(":")[0], set()
        )
        if not (line in present or listed or (call and extends(call, line))):
            yield line


if __name__ == "__main__":
    lines = dict.fromkeys(pinned() + surface())
    PIN.write_text("".join(f"{line}\n" for line in lines), "utf-8")
