"""Compiles the cffi extensions; everything else is in pyproject.toml."""

from pathlib import Path

from setuptools import setup

setup(cffi_modules=[f"{path.as_posix()}:ffi" for path in sorted(Path("csrc").glob("*/build.py"))])
