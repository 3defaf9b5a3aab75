"""Builds myowire.native.codec."""

from pathlib import Path

from cffi import FFI

header = Path("csrc/codec/codec.h").read_text(encoding="utf-8")

ffi = FFI()
ffi.cdef(header.split("/* cffi: ")[1].removeprefix("begin */"))
ffi.set_source(
    "myowire.native.codec",
    '#include "codec.h"',
    sources=["csrc/codec/codec.c"],
    depends=["csrc/codec/codec.h", "csrc/board/myowire.c", "csrc/board/myowire.h"],
    include_dirs=["csrc/codec"],
    extra_compile_args=["-O3", "-g0"],
)
