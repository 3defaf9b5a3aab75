"""A Lab Streaming Layer stream as a source."""

from itertools import pairwise
from typing import Any

import numpy as np

from myowire.base.errors import BoardError, LinkError, require
from myowire.formats import distinct, microvolts
from myowire.links import Link
from myowire.model.recording import Track, true_runs
from myowire.sources.driver import Driver
from myowire.sources.model import BoardInfo

_TOP = 2**23 - 1
_STEP_UV = 4.5e6 / 24 / 2**23


class Inlet(Link):
    """liblsl moves the samples and reconnects by itself, so no bytes pass through here."""

    def __init__(self, name: str) -> None:
        self.address, self._name = f"lsl:{name}", name
        self._lsl = require("pylsl", "lsl", "An LSL stream")
        self.inlet: Any = None

    def open(self) -> None:
        for _ in range(5):
            streams = self._lsl.resolve_streams(1.0)
            if found := [stream for stream in streams if stream.name() == self._name]:
                self.inlet = self._lsl.StreamInlet(found[0], max_buflen=60)
                return
        others = ", ".join(sorted(stream.name() for stream in streams)) or "none"
        raise LinkError(f"There is no LSL stream called '{self._name}'. In reach: {others}.")

    def read(self, timeout: float) -> bytes:
        return b""

    def write(self, data: bytes) -> None:
        pass

    def close(self) -> None:
        if self.inlet:
            self.inlet.close_stream()


class Lsl(Driver):
    def __init__(self, link: Inlet) -> None:
        super().__init__(link)
        self._link = link

    def describe(self) -> None:
        stream = self._link.inlet.info(5)
        rate, form, count = stream.nominal_srate(), stream.channel_format(), stream.channel_count()
        if form == 3 or not 1 <= rate <= 200_000 or count > 1024:
            raise BoardError(f"{self.link.address} is not up to 1,024 numbers at a regular rate.")
        node, facts = stream.desc().child("channels").child("channel"), []
        for _ in range(count):
            facts.append([node.child_value(key) for key in ("label", "unit", "type")])
            node = node.next_sibling()
        typed = any(kind.upper() == "EMG" for _, _, kind in facts)
        emg = [kind.upper() == "EMG" or not typed for _, _, kind in facts]
        volts = all(microvolts(unit) for (_, unit, _), yes in zip(facts, emg, strict=True) if yes)
        self._order = sorted(range(count), key=lambda k: not emg[k])
        names, tracks, factors = distinct([fact[0] for fact in facts]), [], []
        for k in self._order:
            factor = (microvolts(facts[k][1]) if emg[k] and volts else None) or 1.0
            step = factor if form > 3 else _STEP_UV if emg[k] and volts else 2.0**-7
            unit = ("uV" if volts else "counts") if emg[k] else facts[k][1]
            tracks.append(Track(names[k], unit, step, 0, -_TOP, _TOP, emg[k], rails=False))
            factors.append(factor / step)
        self._factors = np.array(factors)[:, None]
        caveats = (
            "LSL has no sample index: loss shows only as NaN, or as a pause of over 0.25 s.",
            f"Values are rounded to steps of {tracks[0].step:.3g} {tracks[0].unit}; any beyond "
            f"{_TOP * tracks[0].step:,.0f} count as lost.",
        )
        simulated = stream.desc().child_value("simulated") == "true"
        self.info = BoardInfo(stream.name(), rate, tracks, simulated=simulated, caveats=caveats)

    def _start(self) -> None:
        self._link.inlet.open_stream(5)
        self._link.inlet.flush()
        self._stamp: float | None = None

    def _step(self, timeout: float) -> None:
        try:
            rows, stamps = self._link.inlet.pull_chunk(timeout, 4096)
        except RuntimeError as error:
            raise LinkError(f"{self.link.address} went away.") from error
        if not len(stamps):
            return
        counts = np.rint(np.array(rows, dtype=np.float64).T[self._order] * self._factors)
        pauses = np.diff(stamps, prepend=stamps[0] if self._stamp is None else self._stamp)
        good = (np.abs(counts) <= _TOP).all(axis=0)
        edges = {0, len(stamps), *np.flatnonzero(pauses > 0.25 + 1 / self.info.rate).tolist()}
        cuts = sorted(edges.union(*true_runs(good)))
        for start, stop in pairwise(cuts):
            if pauses[start] > 0.25 + 1 / self.info.rate:
                self._check_skip(skipped := round(pauses[start] * self.info.rate) - 1)
                self._emit(skipped, None)
            self._emit(
                stop - start, counts[:, start:stop].astype(np.int32) if good[start] else None
            )
        self._stamp = stamps[-1]
        self._alive()
        self.clock.taken_before(self.health.samples - 1, self.link.now())
