"""The configs of `ppo-raw` and `ppo-control` learn, on tasks that are small enough for a test."""

from stable_baselines3.common.logger import configure

from epigym.agents.settings import TrainingSettings
from epigym.agents.training import Trainer
from epigym.agents.validation import validate
from epigym.policies.registry import find_policy


def trained(config, task, **changes):
    settings = TrainingSettings.read(config).merged({"tasks": [task], "validation": []} | changes)
    trainer = Trainer(settings)
    trainer.model.set_logger(configure(format_strings=[]))
    before = trainer.agent()
    list(trainer.updates(0))
    return trainer.validation, before, trainer.agent()


def test_ppo_raws_config_learns_from_infections_alone():
    task = {"scenario": "single-school:60", "days": 30, "budget": 2, "envs": 64}
    tasks, _, agent = trained("raw", task, steps=20_000, rollout_days=30, learning_rate=0.01)
    ours, rand = (validate(tasks, each, 50)["infected_internal"] for each in (agent, find_policy("rand")))
    assert ours < 0.3 * rand


def test_ppo_controls_config_improves_on_the_rule_that_it_starts_from():
    """The risks are far below those that the roster suggests, so `belief` keeps too many people at home."""
    task = {"scenario": "town:60", "days": 30, "budget": 10, "envs": 16, "knowledge": "roster", "r0": 0.1}
    task |= {"stay_home": True, "absence_price": 0.001, "introductions": 3, "frictions": {"stock": 30}}
    tasks, before, after = trained("control", task, search={"steps": 7680, "rate": 0.03})
    assert validate(tasks, after, 50)["burden"] < 0.8 * validate(tasks, before, 50)["burden"]
