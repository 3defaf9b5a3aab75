"""Builds myowire.native.codec."""

import sys
from pathlib import Path

from cffi import FFI

ffi = FFI()
ffi.cdef(Path("csrc/codec/codec.h").read_text().split("/* cffi: ")[1].removeprefix("begin */"))
ffi.set_source(
    "myowire.native.codec",
    '#include "codec.h"',
    sources=["csrc/codec/codec.c"],
    depends=["csrc/codec/codec.h", "csrc/board/myowire.c", "csrc/board/myowire.h"],
    include_dirs=["csrc/codec"],
    extra_compile_args=["/O2"] if sys.platform == "win32" else ["-O3", "-g0"],
)
