"""Builds myowire.native.kernels. No flag names a CPU: each level is chosen at run time."""

from pathlib import Path

from cffi import FFI

HERE = Path("csrc/kernels")
header = (HERE / "kernels.h").read_text(encoding="utf-8")

ffi = FFI()
ffi.cdef(header.split("/* cffi: begin */")[1].split("/* cffi: end */")[0])
ffi.cdef("const char *mw_built_with(void);")
ffi.set_source(
    "myowire.native.kernels",
    '#include "system.h"',
    sources=[path.as_posix() for path in sorted(HERE.glob("*.c"))],
    depends=[path.as_posix() for path in sorted(HERE.glob("*.h"))],
    include_dirs=[HERE.as_posix()],
    extra_compile_args=["-O3", "-g0", "-fno-math-errno"],
    libraries=["m"],
)
