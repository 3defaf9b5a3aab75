"""Measures `agree` on the public cohorts: python -m tests.agreement.survey COHORTS [STEP]

Every STEP-th recording is held against a copy with random known faults, and against the next
person of its cohort, which must be refused.
"""

import csv
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import signal

from myowire import InputError, Recording
from tests.agreement.devices import agreed, prototype_of

SECONDS = 30
TARGETS = {"delay (ms)": 0.5, "drift (ppm)": 10, "gain (%)": 2, "dropped samples": 0}


def load(path):
    with np.load(path) as file:
        rate = float(file["rate"])
        return Recording(file["data"][:1, : round(SECONDS * rate)].astype(float), rate)


def errors_of(reference, random):
    rate = int(random.choice([500, 1000, 2000]))
    edges = random.uniform(10, 25), random.uniform(0.7, 1) * min(0.45 * rate, 450)
    faults = {
        "delay": random.uniform(0, 0.15 * reference.duration),
        "ppm": random.uniform(-300, 300),
        "gain": random.choice([-1, 1]) * random.uniform(0.3, 3),
        "noise": random.uniform(0, 0.2),
        "sos": signal.butter(random.choice([2, 4]), edges, "bandpass", fs=rate, output="sos"),
        "drops": [(round(0.4 * reference.duration * rate), int(random.choice([1, 5, 20, 200])))],
    }
    made = prototype_of(reference, rate, **faults)
    lost = np.repeat(random.random(made.n_samples // 20 + 1) < 0.02, 20)[: made.n_samples]
    result = agreed(made.replace(data=np.where(lost, np.nan, made.data)), reference)
    return [
        1000 * (result.delay - faults["delay"]),
        result.drift_ppm - faults["ppm"],
        100 * (result.gain[0] * result.polarity[0] / faults["gain"] - 1),
        (result.dropped_samples or 0) - faults["drops"][0][1],
    ]


def answer_to(first, second):
    try:
        warnings = agreed(first, second).warnings
    except InputError:
        return "refused"
    return "doubted" if any("same take" in text for text in warnings) else "accepted"


def main(folder, step="4"):
    with Path(folder, "MANIFEST.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["file"] != "ecg.npz"]
    errors = []
    answers = []
    for number in range(0, len(rows), int(step)):
        row = rows[number]
        reference = load(Path(folder, row["file"]))
        try:
            errors.append(errors_of(reference, np.random.default_rng(number)))
        except InputError:
            errors.append([np.inf] * len(TARGETS))
        cohort = [each for each in rows[number:] + rows if each["cohort"] == row["cohort"]]
        other = next(each for each in cohort if each["person"] != row["person"])
        answers.append(answer_to(load(Path(folder, other["file"])), reference))
        seconds = f"{reference.duration:.0f} s"
        print(row["file"], seconds, np.round(errors[-1], 2), answers[-1], flush=True)
    for (name, target), sizes in zip(TARGETS.items(), np.abs(errors).T, strict=True):
        print(
            f"{name}: median {np.median(sizes):.2f}, worst {sizes.max():.2f}; "
            f"{np.sum(sizes <= target)} of {len(sizes)} within {target}"
        )
    print("another person:", dict(Counter(answers)))


if __name__ == "__main__":
    main(*sys.argv[1:])
