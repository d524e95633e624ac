"""A gymnasium.Env in which the action biases each cell, and the observation is each cell's share of the users.

With Gymnasium 1.3.0 on Python 3.11 it passes check_env, and runs under RecordEpisodeStatistics and in a
SyncVectorEnv. The project's tests do not cover it.
"""

import gymnasium
import numpy as np
from cellhaul_env import CellhaulEnv


class CellBias(gymnasium.Env):
    def __init__(self, scenario=None):
        self.network = CellhaulEnv(scenario)
        self.ids = [cell["id"] for cell in self.network.reset()[0]["cells"]]
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.ids),))
        self.observation_space = gymnasium.spaces.Box(0, 1, (len(self.ids),))

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.problem, info = self.network.reset(seed=seed)
        return self.loads(), info

    def step(self, action):
        grants = []
        for cell, users in zip(self.problem["cells"], self.assign(action)):
            blocks = cell["resourceBlocks"]
            grants += [{"user": u, "cell": cell["id"], "resourceBlocks": max(1, blocks // len(users))} for u in users[:blocks]]
        self.problem, *rest = self.network.step(grants)
        return self.loads(), *rest

    def assign(self, bias):
        weight = dict(zip(self.ids, np.exp(bias)))
        users = {cell: [] for cell in self.ids}
        for user in self.problem["users"]:
            users[max(user["links"], key=lambda link: link["mbpsPerRb"] * weight[link["cell"]])["cell"]].append(user["id"])
        return users.values()

    def loads(self):
        counts = np.array([len(users) for users in self.assign(np.zeros(len(self.ids)))], np.float32)
        return counts / max(1, counts.sum())

    def close(self):
        self.network.close()
