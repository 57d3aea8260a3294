"""`belief` over a range of absence prices, which traces how far days absent can be traded for infections.

These episodes are a study of their own, in a results folder inside the main one.
"""

from pathlib import Path

import pandas as pd

from epigym.scenarios.loading import load_task
from epigym.studies.results import Results
from epigym.studies.store import JOURNAL
from epigym.studies.study import Block, Study

PRICES_FOLDER, POLICY = "prices", "belief"
PRICES = (0.002, 0.004, 0.008, 0.02, 0.2)  # infections that one day absent is worth


def _label(setup: str, price: float) -> str:
    return f"{setup}, absence price {price}"


def price_study(study: Study, results: Results) -> Study | None:
    """Lay out `belief` at each price, in those setups of control in which it played. There may be none."""
    blocks = [
        Block(
            _label(label, price),
            load_task(task, stay_home=True, absence_price=price),
            (POLICY,),
            (results.headline_budget(label),),
            results.rows(label)["seed"].nunique(),
        )
        for label, task in {block.label: block.task for block in study.blocks}.items()
        if label in results.labels and results.is_control(label) and POLICY in results.policies(label)
        for price in PRICES
    ]
    return Study(f"{POLICY} over a range of prices", study.seed, tuple(blocks), {}) if blocks else None


def price_curve(folder: Path, results: Results, label: str) -> dict[float, pd.DataFrame]:
    """Read the setup's episodes at each price that has all the seeds of `results`, which are `folder`'s."""
    journal = folder / PRICES_FOLDER / JOURNAL
    if not journal.exists() or b"\n" not in journal.read_bytes():
        return {}
    saved, seeds = Results.read(journal.parent).saved, results.rows(label)["seed"].unique()
    saved = saved[saved["seed"].isin(seeds) & (saved["budget"] == results.headline_budget(label))]
    by_price = {price: saved[saved["scenario"] == _label(label, price)] for price in PRICES}
    return {price: rows for price, rows in by_price.items() if len(rows) == len(seeds)}
