"""Draw the README's animation: two policies on one seed."""

import gymnasium as gym
import numpy as np
from pages import ROOT
from PIL import Image, ImageDraw, ImageFont

import epigym

SEED, DAYS = 0, 60


def frames(name: str) -> list[Image.Image]:
    env = gym.make("EpiTest-v0", days=DAYS, render_mode="rgb_array")
    policy, (obs, _) = epigym.make_policy(name, env), env.reset(seed=SEED)
    policy.reset(seed=SEED)
    images = []
    for _ in range(DAYS):
        obs = env.step(policy.act(obs))[0]
        images.append(Image.fromarray(np.asarray(env.render())))
        ImageDraw.Draw(images[-1]).text((12, 8), name, "black", ImageFont.load_default(20))
    return images


if __name__ == "__main__":
    stacked = [
        Image.fromarray(np.vstack([top[:365], np.asarray(bottom)]))
        for top, bottom in zip(map(np.asarray, frames("trace")), frames("gnn"), strict=True)
    ]
    palette = stacked[DAYS // 3].quantize(64, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in stacked)
    first.save(
        ROOT / "docs/images/two-policies.gif",
        save_all=True,
        append_images=rest,
        duration=[200] * (DAYS - 1) + [2500],
        loop=0,
    )
