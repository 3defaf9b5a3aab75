"""Compiles the cffi extensions; everything else is in pyproject.toml."""

import sysconfig
from pathlib import Path

from setuptools import setup

# cffi keeps to the stable ABI, so one wheel serves every Python that has it.
STABLE_ABI = {} if sysconfig.get_config_var("Py_GIL_DISABLED") else {"py_limited_api": "cp311"}

setup(
    cffi_modules=[f"{path.as_posix()}:ffi" for path in sorted(Path("csrc").glob("*/build.py"))],
    options={"bdist_wheel": STABLE_ABI},
)
