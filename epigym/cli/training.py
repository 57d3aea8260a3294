"""The train command."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from epigym.errors import InputError, missing_extra

from . import console
from .flags import NO_FLAGS, TaskFlags


def train(
    scenario: str | None = None,
    *,
    config: str = "default",
    budget: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    reward: str | None = None,
    out: Path = Path("runs/agent"),
    resume: Annotated[bool, Parameter(negative="")] = False,
    flags: TaskFlags = NO_FLAGS,
) -> None:
    """Train an agent, which compare and recommend then take as a policy.

    Parameters
    ----------
    scenario
        What to train on, in place of the config's tasks (by default single-school).
    config
        default, ppo (the shipped agent's) or a YAML file.
    budget
        Tests a day.
    steps
        Environment days of reinforcement learning.
    seed
        Of the weights and the training episodes.
    reward
        averted, infections or cost.
    out
        The agent's folder.
    resume
        Continue from the folder's latest checkpoint.
    """
    if not all(find_spec(module) for module in ("torch", "stable_baselines3", "tensorboard")):
        raise missing_extra("train")
    training = import_module("epigym.agents.training")
    settings = training.TrainingSettings.read(config)
    changes: dict[str, Any] = {"steps": steps, "seed": seed, "reward": reward}
    if given := flags.settings(budget) | ({"scenario": scenario} if scenario else {}):
        if len(settings.tasks) > 1 and not scenario:
            raise InputError(
                f"the config {config} has several tasks: change them in the file, or name one SCENARIO"
            )
        task = settings.tasks[0].model_dump(exclude_unset=True)
        if len(settings.tasks) > 1:
            task = {"envs": 8}
        changes |= {"tasks": [task | given], "validation": []}
    settings = settings.merged({name: value for name, value in changes.items() if value is not None})
    trainer = training.Trainer(settings, flags.reading.options())
    for note in trainer.tasks[0].scenario.notes:
        console.remark(note)
    console.remark(f"Follow it with: tensorboard --logdir {out}")
    with console.progress_bar("Training") as advance:

        def progress(done: int, best: float) -> None:
            advance(done, trainer.total_steps, f"Training (best {best:.1f})" if best < float("inf") else None)

        scores = trainer.run(out, resume, progress)
    console.say("Internal infections per 100 people, on the validation seeds that chose the best checkpoint:")
    for name, score in scores.items():
        console.say(f"  {name:14}{score:6.2f}")
    console.say(
        f"Test it on other seeds: epigym compare {scenario or 'SCENARIO'} --policies optimization,belief,{out}"
    )


COMMANDS = (train,)
