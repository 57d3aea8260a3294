"""Fills docs/fitting.md with fits to the influenza in Matsumoto's primary schools, and times one.

python benchmarks/fitting_matsumoto.py FOLDER

FOLDER has pupils.csv (id, school, grade, class) and cases.csv (id, onset). docs/fitting.md names their source.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pages import fill

import epigym
from epigym.advice.fitting import units
from epigym.advice.fitting.check import Band, compare, simulated_case_days
from epigym.advice.fitting.kinds import kinds_of
from epigym.advice.fitting.sizes import size_factors
from epigym.advice.fitting.types import NEVER
from epigym.data.community import Community
from epigym.data.task import Task
from epigym.readers.options import ReadOptions
from epigym.readers.sources import load_scenario
from epigym.reports.fit_page import check_table, figure
from epigym.reports.text_table import TextTable
from epigym.support.arrays import Array, Floats

SEASON: dict[str, Any] = {
    "model": "influenza",
    "start": "2014-10-13",
    "end": "2015-02-28",
    "closed": "2014-12-27..2015-01-07",
}
SCENARIO_START = date(2014, 11, 24)
MATES = {"class": 29, "grade": 89, "school": 539}  # in a school of six grades with three classes of 30
RUNS, WITH_GRADES = 200, ReadOptions(with_year_groups=True)


def _rates_by_size(fit: epigym.Fit, roster: Community, kinds: Array, sizes: Array) -> Floats:
    """The pair rates of groups of these kinds and sizes, by a fit to the `roster`."""
    found, effect = fit.estimate, fit.estimate.size_effect[0]
    others = np.maximum(roster.group_sizes - 1.0, 1)
    for_two = found.kinds.mean(roster, size_factors(roster, found.kinds, effect) * others**effect)
    rates: Floats = (fit.rates["pair_rate"].to_numpy()[:-1] * for_two)[kinds]
    return rates * np.maximum(sizes - 1.0, 1) ** -effect


def _print_scenario(fit: epigym.Fit, roster: Community) -> None:
    """The figures behind configs/scenarios/influenza-school.yaml."""
    kinds = np.array([fit.estimate.kinds.names.index(kind) for kind in MATES])
    print("pair rates:", _rates_by_size(fit, roster, kinds, np.array(list(MATES.values())) + 1))
    weekly = fit.estimate.weekly[fit.estimate.period.day(SCENARIO_START) // 7 :, 0]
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


def _predicted(fit: epigym.Fit, fitted_on: Path, pupils: Path, cases: pd.DataFrame) -> tuple[Band, Band]:
    """The attack rate and the spread between classes in other schools, simulated with this fit's rates."""
    scenario, found = load_scenario(pupils, WITH_GRADES), fit.estimate
    task, kinds = Task.of(scenario, fit.scenario.settings), kinds_of(scenario.community, scenario.group_kinds)
    assert kinds.names == found.kinds.names
    roster, of_kinds = load_scenario(fitted_on, WITH_GRADES).community, fit.rates["pair_rate"].to_numpy()
    of_groups = _rates_by_size(fit, roster, kinds.of_group, task.community.group_sizes)
    daily = of_kinds / np.append(units.contact_days(task, kinds), 1)
    community, model, _ = units.with_hazards(task, kinds, daily, of_groups / of_kinds[kinds.of_group])
    settings = fit.scenario.settings.model_copy(update={"model": model})
    simulated = simulated_case_days(replace(fit.scenario, community=community, settings=settings), RUNS, 0)
    days = (pd.to_datetime(cases.set_index("id")["onset"]) - pd.Timestamp(found.period.day_zero)).dt.days
    observed = days.reindex(community.person_ids, fill_value=NEVER).to_numpy()
    check = compare(community, kinds, observed, simulated, found.period.days)
    return check.attack_rate, check.by_kind["class"].sd


def _cell(band: Band) -> str:
    return (
        f"{band.observed:.1%}, {'inside' if band.inside else '**outside**'} {band.low:.1%} to {band.high:.1%}"
    )


def halves(folder: Path) -> None:
    pupils, cases = pd.read_csv(folder / "pupils.csv"), pd.read_csv(folder / "cases.csv")
    schools, rows = sorted(set(pupils["school"])), []
    with tempfile.TemporaryDirectory() as scratch:
        files = {name: Path(scratch) / f"{name}.csv" for name in ("odd", "even")}
        for first, file in enumerate(files.values()):
            pupils[pupils["school"].isin(schools[first::2])].to_csv(file, index=False)
        for size_effect in (None, 0):
            for used, other in (("odd", "even"), ("even", "odd")):
                own = cases[cases["id"].isin(pd.read_csv(files[used])["id"])]
                fit = epigym.fit(files[used], own, size_effect=size_effect, runs=10, **SEASON)
                effect = f"{fit.estimate.size_effect[0]:g}, {'fitted' if size_effect is None else 'fixed'}"
                rows.append([used, effect, *map(_cell, _predicted(fit, files[used], files[other], cases))])
    header = ["Fitted on", "Size effect", "Attack rate in the other half", "Its spread between classes"]
    fill("docs/fitting.md", "halves", TextTable("", header, rows, 4).markdown())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    whole_city(folder)
    halves(folder)
