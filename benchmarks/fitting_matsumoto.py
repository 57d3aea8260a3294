"""Fills docs/fitting.md with fits to the influenza in Matsumoto's primary schools, and times one.

python benchmarks/fitting_matsumoto.py FOLDER

FOLDER has pupils.csv (id, school, grade, class) and cases.csv (id, onset). docs/fitting.md names their source.
"""

import argparse
import tempfile
import time
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from pages import fill

import epigym
from epigym.advice.fitting import units
from epigym.advice.fitting.kinds import kinds_of
from epigym.advice.fitting.page import check_table, figure
from epigym.advice.fitting.sizes import size_factors
from epigym.data.community import Community
from epigym.readers.options import ReadOptions
from epigym.scenarios.loading import load_scenario, load_task
from epigym.support.text_table import TextTable

SEASON: dict[str, Any] = {
    "model": "influenza",
    "start": "2014-10-13",
    "end": "2015-02-28",
    "closed": "2014-12-27..2015-01-07",
}
SCENARIO_START = date(2014, 11, 24)
MATES = {"class": 29, "grade": 89, "school": 539}  # in a school of six grades with three classes of 30
WITH_GRADES = ReadOptions(with_year_groups=True)


def _print_scenario(fit: epigym.Fit, roster: Community) -> None:
    """Print the figures of configs/scenarios/influenza-school.yaml, whose groups have the sizes in MATES."""
    found, effect = fit.estimate, fit.estimate.size_effect[0]
    others = np.maximum(roster.group_sizes - 1.0, 1)
    of_two = found.kinds.mean(roster, size_factors(roster, found.kinds, effect) * others**effect)
    task = load_task("influenza-school")
    kinds, rates = kinds_of(task.community, None), []
    for kind in kinds.names:
        place = found.kinds.names.index(kind)
        rates.append(found.rates[place].pair_rate * of_two[place] * MATES[kind] ** -effect)
    pair_rates = units.rounded(np.array(rates), 3)
    school = units.with_hazards(task, kinds, np.append(pair_rates / units.contact_days(task, kinds), 0))[0]
    print(kinds.names, "pair rates:", pair_rates, "risks:", school.group_risk[:3])
    weekly = found.weekly[found.period.day(SCENARIO_START) // 7 :, 0]
    print("risk_ext:", weekly.mean(), "outside_pattern, by week:", (weekly / weekly.mean()).round(2))


def whole_city(folder: Path) -> None:
    rows, pupils = [], folder / "pupils.csv"
    for name, reported_only in (("reported cases only", True), ("a third without symptoms", False)):
        with tempfile.TemporaryDirectory() as out:
            began = time.process_time()
            fit = epigym.fit(pupils, folder / "cases.csv", out, reported_only=reported_only, **SEASON)
            print(f"{name}: {time.process_time() - began:.0f} s\n{fit}")
        print(check_table(fit.check).markdown())
        rates = fit.rates.set_index("kind")["pair_rate"]
        totals = [rates[list(MATES)[first:]].sum() for first in range(3)]
        r = sum(mates * rates[kind] for kind, mates in MATES.items())
        rows.append([f"`epigym fit`, {name}", *(figure(total, 3) for total in totals), f"{r:.2f}"])
    _print_scenario(fit, load_scenario(pupils, WITH_GRADES).community)
    rows.append(["Endo et al., reported cases only", "0.016 to 0.018", "0.0012", "0.0004", "about 0.75"])
    header = ["Total for a pair of", "Classmates", "Grademates", "Schoolmates", "R"]
    fill("docs/fitting.md", "matsumoto", TextTable("", header, rows).markdown())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    whole_city(parser.parse_args().folder)
