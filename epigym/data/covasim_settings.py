"""Which settings apply where Covasim decides the disease."""

from epigym.data.configs import load_model
from epigym.data.frictions import Frictions
from epigym.data.levels import communities_of
from epigym.data.scenario import Scenario, Settings
from epigym.errors import InputError

TOLD_MODEL = "covasim"
_OWN_COLUMNS = {
    "spread": "draws each person's infectiousness itself",
    "p_symp": "takes the chance of symptoms from each person's age",
    "status": "starts with everyone susceptible",
}


def covasim_settings(chosen: Settings, scenario: Scenario) -> Settings:
    """Return `chosen` with the knowledge and the told model of that world, and refuse what cannot apply there."""
    if chosen.knowledge == "full":
        raise _refusal("knowledge=full", "has no true risks to tell: its knowledge is roster")
    if chosen.model is not None and load_model(chosen.model) != load_model(TOLD_MODEL):
        raise _refusal("model", "has its own disease and test")
    if chosen.r0 != scenario.settings.r0:  # a scenario's own r0 is only how it states its risks
        raise _refusal("r0", "has its own transmission")
    frictions = chosen.frictions or Frictions()
    if frictions.immunity_days is not None or frictions.immunity_fade:
        raise _refusal("immunity_days or immunity_fade", "has its own waning immunity")
    if frictions.index_cases:
        raise _refusal("index_cases", "begins only from outside infections")
    for column, reason in _OWN_COLUMNS.items():
        given = [values for each in communities_of(scenario) if (values := getattr(each, column)) is not None]
        if any(column != "status" or values.any() for values in given):
            raise _refusal(f"the community's column {column}", reason)
    return chosen.model_copy(update={"knowledge": "roster", "model": TOLD_MODEL})


def _refusal(setting: str, reason: str) -> InputError:
    return InputError(f"{setting} cannot apply in Covasim, which {reason}")
