"""Runs the verdict on the public cohorts and on artefacts, and prints docs/validation.md anew."""

import argparse
import os
import re
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.validation import cohorts
from tests.validation.outcomes import of_person, of_trial
from tests.validation.tables import TABLES

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "validation.md"


def cohorts_folder():
    if named := os.environ.get("MYOWIRE_COHORTS"):
        return Path(named)
    if recordings := os.environ.get("MYOWIRE_RECORDINGS"):
        return Path(recordings).resolve().parent / "cohorts"
    return ROOT.parent / "shared" / "cohorts"


def run_all(trials):
    heart = next(trial for trial in trials if trial.cohort == "ecg")
    biceps = cohorts.first_of_each_person(trials, "biceps")
    with ProcessPoolExecutor(initializer=warnings.simplefilter, initargs=("ignore",)) as pool:
        real = pool.map(of_trial, [trial for trial in trials if trial is not heart])
        made = pool.map(of_person, biceps, [heart] * len(biceps), range(len(biceps)))
        return [*real, *(outcome for own in made for outcome in own)]


def with_tables(page, outcomes):
    """The page, with each table that follows a `<!-- name -->` line made anew."""

    def fresh(found):
        return f"<!-- {found[1]} -->\n{TABLES[found[1]](outcomes)}\n"

    return re.sub(r"(?m)^<!-- (\w+) -->\n(?:\|.*\n)*", fresh, page)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.validation", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=cohorts_folder())
    parser.add_argument("--write", action="store_true", help="put the new tables into the page")
    options = parser.parse_args()
    if not (options.folder / "MANIFEST.tsv").is_file():
        parser.error(
            f"{options.folder} has no MANIFEST.tsv. Name the folder of the cohorts, here or in "
            "MYOWIRE_COHORTS; docs/validation.md says what it holds."
        )
    print("Running the cohorts and the artefacts, for about a minute.", file=sys.stderr)
    stored = PAGE.read_text(encoding="utf-8")
    page = with_tables(stored, run_all(cohorts.trials(options.folder)))
    print(page)
    if options.write:
        PAGE.write_text(page, encoding="utf-8")
    elif page != stored:
        print("These tables differ from docs/validation.md; --write renews it.", file=sys.stderr)


if __name__ == "__main__":
    main()
