"""The module and the carrier, in SKiDL."""

import os

# SKiDL reads this when it is first imported.
os.environ.setdefault("KICAD6_SYMBOL_DIR", "/usr/share/kicad/symbols")
