"""Compiles the cffi extensions; everything else is in pyproject.toml.

On Windows the compiler is the Clang in PyPI's ziglang. So nobody has to install Visual C++, which
would also leave the kernels without their vectors. packaging/wheels.py uses the same compiler for
other systems: it sets MYOWIRE_TARGET to a wheel's platform, and MYOWIRE_TARGET_PYTHON to the folder
of a Python for it.
"""

import os
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

WINDOWS = "win_amd64"
MAC = "macosx_11_0_arm64"
ZIG_TARGETS = {
    WINDOWS: "x86_64-windows-gnu",
    MAC: "aarch64-macos.11.0",
    "manylinux_2_17_x86_64": "x86_64-linux-gnu.2.17",
    "manylinux_2_17_aarch64": "aarch64-linux-gnu.2.17",
}
# cffi keeps to the stable ABI, so one wheel serves every Python that has it.
HAS_STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
TARGET_PYTHON = Path(os.environ.get("MYOWIRE_TARGET_PYTHON") or sys.base_prefix)


def zig_target() -> str | None:
    """The platform that ziglang builds for, or None to use the system's own compiler."""
    if sysconfig.get_platform() == "win-amd64" and HAS_STABLE_ABI and find_spec("ziglang"):
        return WINDOWS
    return os.environ.get("MYOWIRE_TARGET")


def zig_cc(*arguments: str | Path) -> None:
    """Run ziglang's C compiler for the target."""
    compiler = [sys.executable, "-m", "ziglang", "cc", "-target", ZIG_TARGETS[TARGET]]
    subprocess.run([*compiler, *arguments], check=True)


class BuildWithSystemCompiler(build_ext):
    def build_extension(self, ext: Extension) -> None:
        if self.compiler.compiler_type == "msvc":  # the flags in csrc/*/build.py are GCC's
            ext.extra_compile_args = ["/O2", "/std:c11"]
            ext.libraries = []
        super().build_extension(ext)


class BuildWithZig(build_ext):
    def get_ext_filename(self, fullname: str) -> str:
        suffix = ".pyd" if TARGET == WINDOWS else ".abi3.so"
        return os.path.join(*fullname.split(".")) + suffix

    def build_extension(self, ext: Extension) -> None:
        headers = next((TARGET_PYTHON / "include").rglob("Python.h")).parent
        sources = list(ext.sources)
        compiling = [*ext.extra_compile_args, *(f"-I{at}" for at in (headers, *ext.include_dirs))]
        linking = ["-shared", "-s", "-O3"]
        if TARGET == WINDOWS:
            sources.append("packaging/windows_entry.c")
            compiling.append("-DMS_WIN64")  # Python 3.11 defines it only for Visual C++
            linking += ["-nostdlib", "-lcompiler_rt", "-lucrtbase"]
            linking.append(str(TARGET_PYTHON / "libs/python3.lib"))
        elif TARGET == MAC:
            linking.append("-Wl,-undefined,dynamic_lookup")

        scratch = Path(self.build_temp)  # the linker leaves files that must stay out of the wheel
        objects = [scratch / f"{Path(source).stem}.o" for source in sources]
        for source, made in zip(sources, objects, strict=True):
            zig_cc(*compiling, "-fPIC", "-c", source, "-o", made)
        built = scratch / Path(self.get_ext_filename(ext.name)).name
        zig_cc(*objects, *linking, "-o", built)
        destination = Path(self.get_ext_fullpath(ext.name))
        destination.parent.mkdir(parents=True, exist_ok=True)
        self.copy_file(str(built), str(destination))


TARGET = zig_target()
wheel_options = {}
if HAS_STABLE_ABI:
    wheel_options["py_limited_api"] = "cp311"
if TARGET:
    wheel_options["plat_name"] = TARGET

setup(
    cffi_modules=[f"{path.as_posix()}:ffi" for path in sorted(Path("csrc").glob("*/build.py"))],
    cmdclass={"build_ext": BuildWithZig if TARGET else BuildWithSystemCompiler},
    options={"bdist_wheel": wheel_options},
)
