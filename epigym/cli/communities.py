"""The commands that read a community: inspect and init."""

import json as json_module
from itertools import compress
from pathlib import Path

from epigym.errors import listed

from . import console
from .flags import NO_FLAGS, ScenarioName, Switch, TaskFlags


def inspect(
    scenario: ScenarioName = "single-school", *, json: Switch = False, flags: TaskFlags = NO_FLAGS
) -> None:
    """Describe a community: its size, contacts, distances and risks.

    Parameters
    ----------
    json
        Print JSON.
    """
    from epigym.studies.structure import describe

    task = flags.load(scenario)
    homes = compress(task.community.group_ids, task.home_groups)
    facts = describe(task)
    facts["home_groups"] = list(homes)
    if json:
        print(
            json_module.dumps(
                {"scenario": task.scenario.name, **facts, "notes": task.scenario.notes}, indent=1
            )
        )
        return
    lines = {name.capitalize(): f"{facts[name]:,}" for name in ("people", "groups", "memberships")}
    lines["Mean contacts"] = f"{facts['mean_contacts']:.2f}"
    if facts["mean_distance"] is not None:
        lines["Mean distance"] = (
            f"{facts['mean_distance']:.2f} hops, over the {facts['connected_pairs']:.0%} of pairs that are connected"
        )
    lines["Expansion"] = (
        ", ".join(f"{factor:.1f} (sets of {size})" for size, factor in facts["expansion"].items()) or "-"
    )
    lines["R0"] = f"{facts['r0']:.2f}"
    lines["Introductions"] = f"{facts['introductions']:.2f} a week, while everyone is susceptible"
    if facts["home_groups"]:
        lines["Home groups"] = f"{len(facts['home_groups']):,}: {listed(facts['home_groups'], most=6)}"
    else:
        lines["Home groups"] = "none, so someone at home meets nobody (see --home-groups)"
    for name in (name for name in ("risk_ext", "risk_int", "group_risk") if facts[name]):
        lines[name] = "mean {mean:.3g}, from {min:.3g} to {max:.3g}".format(**facts[name])
    console.say(task.scenario.name)
    for name, value in lines.items():
        console.say(f"  {name:15}{value}")
    if facts["sampled"]:
        console.say(
            f"Exact figures would be slow, so contacts and distances ({facts['sampled']:,} people) are sampled."
        )


def init(file: ScenarioName, *, out: Path, overwrite: Switch = False, flags: TaskFlags = NO_FLAGS) -> None:
    """Write an editable community folder from any readable source.

    Parameters
    ----------
    out
        The new folder; or a file ending in .hif, for the Hypergraph Interchange Format.
    overwrite
        Replace the files that are there.
    """
    from epigym.readers.writers import save_scenario

    task = flags.load(file)
    save_scenario(task.community, task.settings, out, overwrite, task.scenario.group_kinds)
    console.say(f"Wrote {task.community.n_people:,} people in {task.community.n_groups:,} groups to {out}.")
    if task.scenario.redraw:
        console.say(
            f"{task.scenario.name} draws a new community for each episode; this is one of them, fixed."
        )
    if out.is_dir():
        console.say(
            "Edit the risks in people.csv and groups.csv, then pass the folder to compare or recommend."
        )


COMMANDS = (inspect, init)
