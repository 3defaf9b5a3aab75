"""Builds myowire.native.kernels. No flag names a CPU: each level is chosen at run time."""

import sys
from pathlib import Path

from cffi import FFI

HERE = Path("csrc/kernels")
header = (HERE / "kernels.h").read_text()

ffi = FFI()
ffi.cdef(header.split("/* cffi: begin */")[1].split("/* cffi: end */")[0])
ffi.set_source(
    "myowire.native.kernels",
    '#include "kernels.h"',
    sources=[path.as_posix() for path in sorted(HERE.glob("*.c"))],
    depends=[path.as_posix() for path in sorted(HERE.glob("*.h"))],
    include_dirs=[HERE.as_posix()],
    extra_compile_args=["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno"],
    libraries=[] if sys.platform == "win32" else ["m"],
)
