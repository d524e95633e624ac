"""Compares four policies on the same episodes: python gym_example.py [scenario]"""

import sys
import time

import gymnasium
import numpy as np


def prefer_cached(observation):
    """Each user takes its fastest link, with a bonus for a cached one. Shares are left fair."""
    scores = (observation["link_rate"] + 0.5 * observation["link_cached"]) / 17
    return np.pad(scores, ((0, 0), (0, 1)))


with gymnasium.make("cellhaul_gym:Cellhaul-v0", scenario=sys.argv[1] if sys.argv[1:] else None, slots=50) as env:
    env.action_space.seed(0)
    policies = {
        "random": lambda _: env.action_space.sample(),
        "zeros": lambda _: np.zeros(env.action_space.shape),
        "prefer cached": prefer_cached,
        "built-in": lambda _: None,
    }
    for name, policy in policies.items():
        rewards, start = [], time.perf_counter()
        for seed in range(3):
            observation, info = env.reset(seed=seed)
            truncated = False
            while not truncated:
                observation, reward, terminated, truncated, info = env.step(policy(observation))
                rewards.append(reward)
        print(f"{name}: {np.mean(rewards):.3f} a step, {len(rewards) / (time.perf_counter() - start):.0f} steps a second")
