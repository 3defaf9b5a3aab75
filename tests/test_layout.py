"""The rules of the house, as docs/contributing.md gives them."""

import ast
import inspect

import myowire
from tests.support.golden import ROOT

PACKAGE = ROOT / "host/myowire"
SOURCES = [*PACKAGE.rglob("*.py"), *(ROOT / "device").rglob("*.py")]


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def test_no_module_lies_loose_beside_the_folders():
    assert sorted(path.name for path in PACKAGE.glob("*.py")) == ["__init__.py", "__main__.py"]


def test_no_module_or_folder_has_a_leading_underscore():
    parts = {part for path in SOURCES for part in path.relative_to(ROOT).parts}
    assert list(filter(is_private, parts)) == []


def test_a_name_with_a_leading_underscore_stays_in_its_module():
    imported = [
        f"{path.name}: {alias.name}"
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("myowire")
        for alias in node.names
        if is_private(alias.name)
    ]
    assert imported == []


def public(path, thing):
    if inspect.ismodule(thing):
        for name in thing.__all__:
            yield from public(f"{path}.{name}", getattr(thing, name))
    elif inspect.isclass(thing):
        yield path, thing
        for name, member in vars(thing).items():
            if not name.startswith("_"):
                yield from public(f"{path}.{name}", getattr(member, "__func__", member))
    elif inspect.isfunction(thing):
        yield path, thing


def test_every_public_function_and_class_has_a_docstring():
    # A dataclass without one gets its signature instead.
    bare = [
        path
        for path, thing in public("myowire", myowire)
        if not thing.__doc__ or thing.__doc__.startswith(f"{thing.__name__}(")
    ]
    assert bare == []
