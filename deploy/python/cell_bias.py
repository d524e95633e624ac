"""The environment with one number for each cell: gymnasium.make("cellhaul_gym:CellhaulBias-v0")."""

import numpy as np
from gymnasium import spaces

from cellhaul_gym import NetworkEnv, grants_for


class CellBias(NetworkEnv):
    """The observation is each cell's share of the users. Each user takes the cell with the most rate x e^action."""

    @property
    def ids(self):
        return self.cell_ids

    def make_spaces(self):
        shape = (len(self.ids),)
        return spaces.Box(0, 1, shape), spaces.Box(-1, 1, shape)

    def encode(self, problem):
        return self.cell_loads(problem)

    def decode(self, problem, action):
        gain = dict(zip(self.ids, np.exp(action)))

        def worth(link):
            return link["mbpsPerRb"] * gain[link["cell"]]

        return grants_for(problem, [(user, max(links, key=worth), 1) for user, links in self.servable(problem)])
