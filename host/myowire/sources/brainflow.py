"""Any board that BrainFlow drives, as `brainflow:BOARD,key=value,...`."""

import importlib.resources
import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from myowire.base.errors import BoardError, InputError, LinkError, require
from myowire.links import Link
from myowire.model.recording import Samples
from myowire.sources.model import BoardInfo
from myowire.sources.unindexed.scaling import Column
from myowire.sources.unindexed.source import Unindexed, rate_caveats
from myowire.sources.unindexed.stamps import Reading, Stamps
from myowire.sources.unindexed.survey import Heard, Timing, counter_of, likely_rate

_FULL_BAND_HZ = 1000  # twice the top of sEMG's band
_BUFFER_S = 60
_LISTEN_S = 1.2  # longer than a lap of the Cyton's counter
_FIRST_SAMPLE_S = 10.0
_POLL_S = 0.005
_END_OF_FILE_S = 2.0  # of silence from the playback board, which has no other way to say so
_COUNTER_STEPS = (1, 2)  # with a Daisy, BrainFlow numbers every other packet
_AUX = {"accel_channels": ("Accel", "g"), "analog_channels": ("Analog", "")}


def _library() -> Any:
    brainflow = require("brainflow", "brainflow", "A BrainFlow board")
    # Under Python 3.11 it can't find its own library without setuptools' pkg_resources.
    brainflow.board_shim.files = lambda _: importlib.resources.files("brainflow")
    brainflow.BoardShim.disable_board_logger()
    return brainflow


def _board_id(brainflow: Any, name: str) -> int:
    known = {
        board.name.lower().replace("_board", ""): int(board)
        for board in brainflow.BoardIds
        if board.name != "NO_BOARD"
    }
    plain = name.strip().lower().replace("-", "_").replace("_board", "")
    if plain == "playback":
        plain = "playback_file"
    if plain in known:
        return known[plain]
    if name in map(str, known.values()):
        return int(name)
    raise InputError(f"BrainFlow has no board '{name}'. It has {', '.join(sorted(known))}.")


def _parameters(brainflow: Any, pairs: list[str]) -> Any:
    parameters = brainflow.BrainFlowInputParams()
    defaults = dict(vars(parameters))
    for pair in pairs:
        key, _, text = pair.partition("=")
        if key not in defaults:
            raise InputError(f"BrainFlow takes {', '.join(defaults)}; not '{key}'.")
        value: int | str = text
        if key == "master_board":
            value = _board_id(brainflow, text)
        elif isinstance(defaults[key], int):
            if not re.fullmatch("[0-9]{1,9}", text):
                raise InputError(f"BrainFlow's {key} must be a whole number, not '{text}'.")
            value = int(text)
        setattr(parameters, key, value)
    return parameters


class Shim(Link):
    """BrainFlow moves the samples, so no bytes pass through here.

    Raises `InputError` for a board or a parameter that BrainFlow doesn't have.
    """

    def __init__(self, spec: str) -> None:
        self.address = f"brainflow:{spec}"
        self._brainflow = _library()
        ids = self._brainflow.BoardIds
        name, *pairs = re.split(r",(?=\w+=)", spec)
        self._id = _board_id(self._brainflow, name)
        self._parameters = _parameters(self._brainflow, pairs)
        self.is_playback = self._id == ids.PLAYBACK_FILE_BOARD
        master = self._id
        if self.is_playback or self._id == ids.STREAMING_BOARD:
            master = self._parameters.master_board
            if master in (ids.NO_BOARD, ids.PLAYBACK_FILE_BOARD, ids.STREAMING_BOARD):
                raise InputError(f"{self.address} needs master_board=, the board that recorded.")
        self.is_synthetic = master == ids.SYNTHETIC_BOARD
        self.facts: dict[str, Any] = self._brainflow.BoardShim.get_board_descr(master)
        self._board: Any = None

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self._board, method)(*arguments)
        except self._brainflow.BrainFlowError as error:
            raise LinkError(
                f"BrainFlow can't use {self.address}: {error}. Check the board and the "
                "parameters that BrainFlow documents for it, such as serial_port=."
            ) from error

    def open(self) -> None:
        self._board = self._brainflow.BoardShim(self._id, self._parameters)
        self._call("prepare_session")

    def start(self) -> None:
        """Begin streaming. Raises `LinkError` with BrainFlow's reason."""
        self._call("start_stream", _BUFFER_S * self.facts["sampling_rate"])

    def stop(self) -> None:
        """End streaming, and drop what wasn't pulled. Raises `LinkError`."""
        self._call("stop_stream")
        self._call("get_board_data")

    def pull(self, timeout: float) -> Samples:
        """(BrainFlow's rows, samples), waiting up to `timeout` seconds for one."""
        end = self.now() + timeout
        while not self._call("get_board_data_count") and self.now() < end:
            self.wait(_POLL_S)
        return np.asarray(self._call("get_board_data"), dtype=np.float64)

    def read(self, timeout: float) -> bytes:
        return b""

    def write(self, data: bytes) -> None:
        pass

    def close(self) -> None:
        board = self._board
        self._board = None
        if board is not None:
            with suppress(self._brainflow.BrainFlowError):
                board.release_session()


class BrainFlow(Unindexed):
    """Records the EMG rows, or else the EXG or EEG rows, with accelerometer and analog inputs."""

    def __init__(self, link: Shim) -> None:
        super().__init__(link)
        self._link = link
        self._data_at = math.inf

    def describe(self) -> None:
        facts = self._link.facts
        rows = facts.get("emg_channels") or facts.get("exg_channels") or facts.get("eeg_channels")
        if not rows:
            raise InputError(f"{self.link.address} has no EMG, EXG or EEG channels.")
        heard = self._listen()
        columns = [
            Column(row, f"EMG{number}", "uV", True, heard.table[row])
            for number, row in enumerate(rows, 1)
        ]
        for key, (name, unit) in _AUX.items():
            for number, row in enumerate(facts.get(key, []), 1):
                columns.append(Column(row, f"{name}{number}", unit, False, heard.table[row]))
        rate = float(facts["sampling_rate"])
        timing = self._time(heard, rate)
        caveats = rate_caveats(rate, timing.rate)
        if timing.column is None:
            caveats.append("This board has no sample counter, so a short gap goes unnoticed.")
        if rate < _FULL_BAND_HZ:
            caveats.append(f"At {rate:g} Hz it is too slow for sEMG, which needs {_FULL_BAND_HZ}.")
        name = f"{facts['name']} through BrainFlow"
        info = BoardInfo(name, rate, (), simulated=self._link.is_synthetic, caveats=caveats)
        self._adopt(info, timing, columns)

    def _listen(self) -> Heard:
        parts: list[Samples] = []
        times: list[float] = []
        end = self.link.now() + _FIRST_SAMPLE_S
        self._link.start()
        while self.link.now() < end:
            table = self._link.pull(0.05)
            if table.size:
                if not parts:
                    end = self.link.now() + _LISTEN_S
                parts.append(table)
                times += [self.link.now()] * table.shape[1]
        self._link.stop()
        if not parts:
            raise BoardError(f"No samples come from {self.link.address}. Check that it is on.")
        return Heard(np.concatenate(parts, axis=1), np.array(times))

    def _time(self, heard: Heard, rate: float) -> Timing:
        """Boards number their packets in many ways, so the numbers are used only if they count."""
        column = self._link.facts.get("package_num_channel")
        counter = None if column is None else counter_of(heard.table[column], _COUNTER_STEPS)
        if counter is None:
            column = None
        stamps = counter or Stamps()
        arrival_rate = heard.rate(heard.places(stamps, column)) or rate
        if not rate_caveats(rate, arrival_rate):
            arrival_rate = rate
        return Timing(stamps, column, likely_rate(arrival_rate), arrival_rate)

    def _start(self) -> None:
        super()._start()
        self._data_at = self.link.now()
        if self._link.is_playback:  # from the file's start again
            self._link.close()
            self._link.open()
        self._link.start()

    def _resume(self) -> None:
        super()._resume()
        self._link.start()

    def _readings(self, timeout: float) -> list[Reading]:
        table = self._link.pull(timeout)
        if table.size:
            self._data_at = self.link.now()
        elif self._link.is_playback and self.link.now() - self._data_at > _END_OF_FILE_S:
            self.finished = True
        column = self._timing.column
        rows = table.T.tolist()
        return [Reading(math.nan if column is None else row[column], row) for row in rows]

    def _stop(self) -> None:
        self._link.stop()
