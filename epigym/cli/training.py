"""The train command."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from epigym.errors import missing_extra

from . import console
from .flags import NO_FLAGS, TaskFlags


def train(
    scenario: str | None = None,
    *,
    config: str | None = None,
    init: str | None = None,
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
        default; raw, control, gnn or ppo (the shipped agents'), fine-tune (the default with --init) or a YAML file.
    init
        An agent to fine-tune: a shipped one, such as gnn or ppo, or a folder.
    budget
        Tests a day.
    steps
        Environment days of reinforcement learning.
    seed
        Of the weights and the training episodes.
    reward
        averted, infections, internal, burden or cost.
    out
        The agent's folder.
    resume
        Continue from the folder's latest checkpoint; without --config, under the folder's own settings.
    """
    if not all(find_spec(module) for module in ("torch", "stable_baselines3", "tensorboard")):
        raise missing_extra("train")
    training = import_module("epigym.agents.training")
    begun = training.TrainingSettings.of_run(out) if resume and config is None else None
    settings = begun or training.TrainingSettings.read(config or ("fine-tune" if init else "default"))
    if given := flags.settings(budget) | ({"scenario": scenario} if scenario else {}):
        settings = settings.on_task(given)
    changes: dict[str, Any] = {"steps": steps, "seed": seed, "reward": reward, "init": init}
    settings = settings.merged({name: value for name, value in changes.items() if value is not None})
    trainer = training.Trainer(settings, flags.reading.options())
    for note in trainer.tasks[0].scenario.notes:
        console.remark(note)
    console.remark(f"Follow it with: tensorboard --logdir {out}")
    with console.progress_bar("Training") as advance:

        def progress(done: int, best: float) -> None:
            advance(done, trainer.total_steps, f"Training (best {best:.1f})" if best < float("inf") else None)

        scores = trainer.run(out, resume, progress)
    metric = "Burden" if trainer.metric == "burden" else "Internal infections"
    console.say(f"{metric} per 100 people, on the validation seeds:")
    for name, score in scores.items():
        console.say(f"  {name:14}{score:6.2f}")
    task = trainer.tasks[0]
    world = f" --world {task.world_name}" if task.has_own_world else ""
    console.say(
        f"Test it on other seeds: epigym compare {scenario or 'SCENARIO'}{world} --policies trace,belief,{out}"
    )


COMMANDS = (train,)
