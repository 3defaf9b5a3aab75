import json
from pathlib import Path

from myowire.wire import messages

ROOT = Path(__file__).parents[2]
ENTRIES = {
    entry["name"]: entry for entry in json.loads((ROOT / "protocol/golden.json").read_bytes())
}
FRAMES = {name: bytes.fromhex(entry["hex"]) for name, entry in ENTRIES.items()}


def message(name):
    convert = {"samples": bytes.fromhex, "choices": tuple}
    fields = {k: convert.get(k, lambda v: v)(v) for k, v in ENTRIES[name]["fields"].items()}
    return getattr(messages, ENTRIES[name]["message"])(**fields)
