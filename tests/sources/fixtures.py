"""What the tests of sources and of the recorder share."""

import os
import sys

import pytest

# `make hours` sets this. Without it, the runs of an emulated hour are cut to a few minutes.
LONG = bool(os.environ.get("MYOWIRE_LONG"))

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs a pty or POSIX signals")
REAL_LINKS = [pytest.param("pty", marks=posix_only), "tcp"]


@pytest.fixture
def pylsl(tmp_path, monkeypatch):
    """Kept to loopback. liblsl reads its configuration once, at first use."""
    (tmp_path / "lsl.cfg").write_text(
        "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        "MachineAddresses = {127.0.0.1}\nAddressesOverride = {127.0.0.1}\n"
        "[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n",
        encoding="utf-8",
    )
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    return pytest.importorskip("pylsl")
