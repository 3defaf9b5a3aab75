"""Loaded by the Python under Wine 8, which lacks a function that pyserial looks up at import."""

import ctypes
from ctypes.wintypes import DWORD

ctypes.WinDLL.CM_MapCrToWin32Err = ctypes.WINFUNCTYPE(DWORD, DWORD, DWORD)(lambda _, usual: usual)
