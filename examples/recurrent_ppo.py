"""PPO with a memory for each person, in one file. It is the baseline of the benchmark's track `memory`.

    python examples/recurrent_ppo.py --seed 1               # trains, saves and scores itself
    python examples/recurrent_ppo.py --seed 1 --no-memory   # the same network, which sees only today

One small network reads each person's events, and the same events summed over their groups, so it suits any number of
people. There is no critic. Several envs play the same seed, and so meet the same outside infections, illnesses and
luck. The mean of their returns is then a baseline that removes most of an epidemic's noise.
"""

import argparse
import csv
import functools
import time
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from safetensors.torch import save_file
from torch import Tensor, nn

import epigym

STEPS, N_ENVS, ENVS_PER_SEED = 1_000_000, 64, 8
EPOCHS, MINIBATCHES = 2, 4
LEARNING_RATE, DISCOUNT, CLIP = 0.02, 0.9, 0.2
N_INPUTS, N_UNITS = 12, 12
EVENTS = [0, 2, 3, 7, 9]  # among the inputs: symptoms and results, and a contact's symptoms and positives
EXCLUDED = -1e9  # the logit of someone who cannot be tested

Observation = dict[str, Any]
Curve = list[dict[str, float]]


def contact_weights(obs: Observation) -> Tensor:
    """Return the (envs, N, N) risk that each pair shares, summed over their groups."""
    (n_envs, n_people), n_groups = obs["risk_int"].shape, obs["group_risk"].shape[1]
    # People and groups are counted from 1, so the padding lands in row and column 0.
    people = torch.as_tensor(obs["member_person"] * n_people).round().long()
    groups = torch.as_tensor(obs["member_group"] * n_groups).round().long()
    incidence = torch.zeros(n_envs, n_people + 1, n_groups + 1)
    incidence[torch.arange(n_envs)[:, None], people, groups] = 1
    incidence = incidence[:, 1:, 1:]
    weights = incidence * torch.as_tensor(obs["group_risk"])[:, None] @ incidence.transpose(1, 2)
    return weights * (1 - torch.eye(n_people))


def inputs_of(obs: Observation, weights: Tensor) -> Tensor:
    """Return the (envs, N, N_INPUTS) events of today: each person's own, and the sums over their contacts."""
    result, ones = obs["test_result"], np.ones_like(obs["test_result"])
    own = [obs["symptomatic"], obs["quarantined"], result > 0, result < 0, ones, obs["pending"]]
    events = torch.as_tensor(np.stack([*own, obs["day"] * ones], axis=-1), dtype=torch.float32)
    return torch.cat([events, (weights @ events[..., :5]).log1p()], dim=-1)


class Agent(nn.Module):
    """Gated units remember each person's inputs, and a small network turns both into a logit."""

    def __init__(self, has_memory: bool) -> None:
        super().__init__()
        self.has_memory = has_memory
        self.gate, self.candidate = nn.Linear(N_INPUTS, N_UNITS), nn.Linear(N_INPUTS, N_UNITS)
        self.hidden, self.head = nn.Linear(N_INPUTS + N_UNITS, 16), nn.Linear(16, 1)
        with torch.no_grad():
            self.gate.bias.copy_(torch.linspace(-4, -1, N_UNITS))  # the gates start slow: 4 to 50 days
            self.gate.weight[:, EVENTS] += 2 * torch.rand(N_UNITS, len(EVENTS))  # and a result opens them
            self.candidate.weight[:, EVENTS] *= 10
            self.head.weight.mul_(0.01)  # it starts by testing at random

    def forward(self, inputs: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        """Take (days, envs, N, N_INPUTS), and return the (days, envs, N) logits and the last day's memory."""
        states = self.candidate(inputs)
        if self.has_memory:
            remembered = []
            for gate, candidate in zip(self.gate(inputs).sigmoid(), states, strict=True):
                memory = memory.lerp(candidate, gate)
                remembered.append(memory)
            states = torch.stack(remembered)
        logits = 4 * self.head(self.hidden(torch.cat([inputs, states], dim=-1)).relu())[..., 0]
        is_quarantined = inputs[..., 1] > 0
        return logits.masked_fill(is_quarantined, EXCLUDED), memory


def log_probability(logits: Tensor, picks: Tensor) -> Tensor:
    """Plackett-Luce: each pick in turn is drawn from those who are left, in proportion to exp(logit)."""
    picked = logits.gather(-1, picks)
    never_picked = logits.scatter(-1, picks, EXCLUDED).logsumexp(-1, keepdim=True)
    left = torch.logaddexp(picked.flip(-1).logcumsumexp(-1).flip(-1), never_picked)
    return ((picked - left) * (picked > EXCLUDED / 2)).sum(-1)


@torch.no_grad()
def play(agent: Agent, envs: Any, rng: np.random.Generator) -> list[Tensor]:
    """Play an episode in each env. Return the inputs, picks, logits and rewards, each by day and env."""
    seeds = rng.integers(2**31, 2**32, N_ENVS // ENVS_PER_SEED).repeat(ENVS_PER_SEED)
    obs, _ = envs.reset(seed=seeds.tolist())
    weights, memory, days = contact_weights(obs), torch.zeros(1), []
    for _ in range(envs.briefing.days):
        inputs = inputs_of(obs, weights)
        (logits,), memory = agent(inputs[None], memory)
        gumbel_noise = -torch.empty_like(logits).exponential_().log()
        picks = (logits + gumbel_noise).topk(envs.briefing.budget).indices
        obs, reward, *_ = envs.step(torch.zeros_like(logits).scatter(-1, picks, 1).numpy())
        days.append((inputs, picks, logits, torch.as_tensor(reward, dtype=torch.float32)))
    return [torch.stack(column) for column in zip(*days, strict=True)]


def advantages_of(rewards: Tensor) -> Tensor:
    """Return each day's discounted return, less the mean of the envs that share its seed."""
    returns = rewards.clone()
    for day in reversed(range(len(rewards) - 1)):
        returns[day] += DISCOUNT * returns[day + 1]
    by_seed = returns.view(len(returns), -1, ENVS_PER_SEED)
    advantages = (by_seed - by_seed.mean(-1, keepdim=True)).flatten(1)
    return advantages / (advantages.std() + 1e-8)


def train(has_memory: bool, tasks: list[dict[str, Any]], steps: int, seed: int) -> tuple[Agent, Curve]:
    """Train a new agent on the tasks in turn, and return it with its learning curve."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    agent = Agent(has_memory)
    batches = [gym.make_vec("EpiTest-v0", N_ENVS, reward="internal", threads=1, **task) for task in tasks]
    optimizer, rng = torch.optim.Adam(agent.parameters()), np.random.default_rng(seed)
    curve: Curve = []
    done = 0
    while done < steps:
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - done / steps)
        task = len(curve) % len(batches)
        inputs, picks, old_logits, rewards = play(agent, batches[task], rng)
        old_log_probability, advantages = log_probability(old_logits, picks), advantages_of(rewards)
        for _ in range(EPOCHS):
            for envs in torch.randperm(N_ENVS).chunk(MINIBATCHES):  # whole episodes, for the memory's sake
                logits, _ = agent(inputs[:, envs], torch.zeros(1))
                ratio = (log_probability(logits, picks[:, envs]) - old_log_probability[:, envs]).exp()
                clipped = ratio.clamp(1 - CLIP, 1 + CLIP)
                loss = -torch.minimum(ratio * advantages[:, envs], clipped * advantages[:, envs]).mean()
                optimizer.zero_grad()
                torch.autograd.backward(loss)
                nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
                optimizer.step()
        done += rewards.numel()
        curve.append({"steps": done, "task": task, "infections": round(-rewards.sum(0).mean().item(), 2)})
    return agent, curve


class Trained(epigym.Policy):
    """Plays an agent's highest logits, as the benchmark expects of a policy."""

    def __init__(self, briefing: epigym.Briefing, agent: Agent) -> None:
        super().__init__(briefing)
        self.agent = agent

    @torch.no_grad()
    def act(self, obs: Observation) -> Any:
        batch = {key: values[None] for key, values in obs.items()}
        if obs["day"][0] == 0:
            self.weights, self.memory = contact_weights(batch), torch.zeros(1)
        logits, self.memory = self.agent(inputs_of(batch, self.weights)[None], self.memory)
        return self.pick(logits[0, 0].numpy(), obs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument(
        "--tasks", type=int, nargs="+", default=[0], help="which of the training tasks, from 0"
    )
    parser.add_argument("--memory", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--episodes", type=int, help="of each task, for a quick score that is no submission")
    parser.add_argument("--out", type=Path, help="a new folder (runs/recurrent-SEED or runs/memoryless-SEED)")
    arguments = parser.parse_args()
    name = "recurrent" if arguments.memory else "memoryless"
    out = arguments.out or Path(f"runs/{name}-{arguments.seed}")
    if out.exists():
        parser.error(f"{out} already exists; choose another --out")

    tasks, start = [epigym.training_tasks("memory")[index] for index in arguments.tasks], time.process_time()
    agent, curve = train(arguments.memory, tasks, arguments.steps, arguments.seed)
    steps = int(curve[-1]["steps"])
    print(f"{steps:,} steps took {time.process_time() - start:.0f} s of one core.")

    out.mkdir(parents=True)
    save_file(agent.state_dict(), out / "weights.safetensors")
    with (out / "curve.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([curve[0].keys(), *(row.values() for row in curve)])
    scored = epigym.benchmark(
        functools.partial(Trained, agent=agent),
        tracks="memory",
        name=name,
        against="trace,belief",
        episodes=arguments.episodes,
        division="scratch",
        training_steps=steps,
    )
    print(scored)


if __name__ == "__main__":
    main()
