"""Print the README's headline table from the reference episodes. It plays nothing.

python benchmarks/headline.py [--write]
"""

import argparse

from leaderboard import LISTED
from pages import fill

from epigym.studies.benchmark_tasks import TasksFile
from epigym.studies.policy_specs import named
from epigym.studies.references import References
from epigym.studies.reports.style import policy_label
from epigym.studies.statistics import Estimate, mean
from epigym.support.text_table import TextTable

COLUMNS = {
    "told-families": "Told everything",
    "roster-families": "Told the roster",
    "transfer-covasim": "In Covasim",
}


def headline() -> str:
    """Tabulate mean internal infections, the best policy last. One without current episodes is left out."""
    tasks = {task.name: task for task in TasksFile.read().tasks()}
    infections: dict[str, list[Estimate]] = {}
    for policy in LISTED:
        references = References(named(policy))
        played = [references.rows(tasks[name]) for name in COLUMNS]
        if all(played):
            infections[policy] = [
                mean([row["metrics"]["infected_internal"] for row in rows]) for rows in played
            ]
    ranked = sorted(infections, key=lambda policy: -sum(each.value for each in infections[policy]))
    rows = [[policy_label(policy), *(each.text(0) for each in infections[policy])] for policy in ranked]
    return TextTable("", ["Policy", *COLUMNS.values()], rows).markdown()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--write", action="store_true", help="also put it in the README")
    if parser.parse_args().write:
        fill("README.md", "headline", headline())
    else:
        print(headline())
