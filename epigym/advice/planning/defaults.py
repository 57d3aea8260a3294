"""The task under which plans are compared, where the roster and the user are silent. See docs/plans.md."""

from dataclasses import replace

import numpy as np

from epigym.data.community import DEFAULT_RISK_EXT
from epigym.data.configs import load_model
from epigym.data.default_risks import as_bare_roster
from epigym.data.frictions import Frictions
from epigym.data.levels import Levels
from epigym.data.r0 import reproduction_number, with_r0
from epigym.data.scenario import Scenario, Settings
from epigym.data.task import Task
from epigym.errors import InputError

DEFAULT_SETTINGS = Settings(days=90, knowledge="roster", stay_home=True)
DEFAULT_MODEL, REALISTIC_TEST = "covid", "antigen"
R0_SOURCE = "R0 is "  # how the note begins that says where an R0 of our choosing comes from


def planning_task(scenario: Scenario, settings: Settings) -> Task:
    """Return the scenario's task, with the defaults for plans wherever it and the settings are silent."""
    chosen = settings.over(scenario.settings).over(DEFAULT_SETTINGS)
    if chosen.world not in (None, "epigym"):
        raise InputError(
            "world: plans are checked at other R0s, which only epigym's own world can set; use compare"
        )
    as_stated = Task.of(scenario, chosen)
    # A fit's risks belong to its own disease, and so do the risks of a generator that draws them.
    keeps_its_model = scenario.fitted or (scenario.redraw and not isinstance(scenario.redraw, Levels))
    if chosen.model is None and not keeps_its_model:
        chosen = Settings(model=DEFAULT_MODEL).over(chosen)
    if chosen.r0 is None and (found := _default_r0(as_stated, Task.of(scenario, chosen))):
        r0, note = found
        chosen, scenario = Settings(r0=r0).over(chosen), replace(scenario, notes=(*scenario.notes, note))
    chosen = _beginning(scenario, chosen).over(chosen)
    task = Task.of(scenario, chosen)
    if chosen.test is None and chosen.test_errors is None and set(task.positive_rates.tolist()) <= {0, 1}:
        return Task.of(scenario, Settings(test=REALISTIC_TEST).over(chosen))
    return task


def has_assumed_risks(scenario: Scenario) -> bool:
    """Say whether the source gave no risks inside, or only the defaults that `epigym init` writes into a folder."""
    assumed = next((note for note in scenario.notes if note.startswith("Assumed by default")), "")
    if (
        "risk_int" in assumed
        and "group risks" in assumed
        and "without one" not in assumed.partition("risk_int")[2]
    ):
        return True
    own, bare = scenario.community, as_bare_roster(scenario.community)
    return bool(np.allclose(own.risk_int, bare.risk_int) and np.allclose(own.group_risk, bare.group_risk))


def _default_r0(as_stated: Task, task: Task) -> tuple[float, str] | None:
    """Choose an R0 and say why, or return None to leave the risks as they are."""
    model = task.model
    if model.typical_r0 and has_assumed_risks(task.scenario):
        source = f" ({model.typical_r0_source})" if model.typical_r0_source else ""
        wanted, reason = model.typical_r0, f"typical of this disease{source}"
    elif task.settings.model is not as_stated.settings.model:
        # Risks that name no disease are those of `paper`, whose illness is contagious for more than twice as long.
        wanted = float(f"{reproduction_number(as_stated.community, as_stated.model):.3g}")
        reason = "what the roster's own risks give under the model paper, as `epigym inspect` shows"
    else:
        return None
    highest = reproduction_number(with_r0(task.community, model, wanted, or_nearest=True), model)
    if highest == 0:
        return None
    if highest < 0.999 * wanted:
        reachable = float(f"{0.99 * highest:.3g}")
        warning = f"Warning: these groups cannot reach an R0 of {wanted:g}, which is {reason}."
        return reachable, f"{warning} It is {reachable:g} here."
    return wanted, f"{R0_SOURCE}{wanted:g}, which is {reason}."


def _beginning(scenario: Scenario, chosen: Settings) -> Settings:
    """Let a disease such as measles begin from its index cases alone, unless anything says how it begins."""
    index_cases, community = load_model(chosen.model or "paper").typical_index_cases, scenario.community
    is_seeded = community.status is not None and community.status.any()
    has_outside_risks = chosen.introductions is not None or (community.risk_ext != DEFAULT_RISK_EXT).any()
    frictions = chosen.frictions or Frictions()
    shapes_outside_risk = frictions.model_fields_set & {"wave", "outside_pattern"}
    if not index_cases or is_seeded or has_outside_risks or shapes_outside_risk:
        return Settings()
    if "index_cases" in frictions.model_fields_set:
        return Settings(introductions=0 if frictions.index_cases else None)
    from_one_case = Settings(introductions=0, frictions=Frictions(index_cases=index_cases))
    try:
        Task.of(scenario, from_one_case.over(chosen))
    except InputError:  # everyone is protected, so nobody can be that case
        return Settings()
    return from_one_case
