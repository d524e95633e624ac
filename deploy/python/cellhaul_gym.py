"""Cellhaul as a Gymnasium environment: gymnasium.make("cellhaul_gym:Cellhaul-v0"). See docs/controllers.md."""

import dataclasses

import gymnasium
import numpy as np
from gymnasium import spaces

from cellhaul_env import CellhaulEnv

gymnasium.register("Cellhaul-v0", "cellhaul_gym:NetworkEnv")
gymnasium.register("CellhaulBias-v0", "cell_bias:CellBias")

_SEEDS = 2**32
# Amounts are observed as ln(1 + amount), which this bounds at about nine million.
_MOST_LOG = 16
# A user's claim on blocks is its weight times this to the power of its action.
_CLAIM_BASE = 10
# Its multiples spread evenly over 0 to 1, so that rounding favours each user in turn.
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def usable_links(user):
    """A user's links that carry anything, fastest first."""
    return sorted((link for link in user["links"] if link["mbpsPerRb"] > 0), key=lambda link: -link["mbpsPerRb"])


def _share_blocks(blocks, claims, needs, slot):
    """Whole blocks in proportion to the claims. What a user does not need goes to the others."""
    shares = np.zeros(len(claims))
    left, claimed = blocks, claims.sum()
    for user in np.argsort(needs / claims, kind="stable"):
        shares[user] = min(needs[user], left * claims[user] / max(claimed, claims[user]))
        left, claimed = left - shares[user], claimed - claims[user]
    ends = np.minimum(blocks, np.floor(np.cumsum(shares) + (0.5 + slot * _GOLDEN_RATIO) % 1))
    return np.diff(ends, prepend=0).astype(int)


def grants_for(problem, choices):
    """A valid answer, from a (user, link, claim) for each user to serve. A claim is a positive number."""
    by_cell = {cell["id"]: [] for cell in problem["cells"]}
    for user, link, claim in choices:
        need = np.ceil(user.get("maxRateMbps", np.inf) / link["mbpsPerRb"])
        by_cell[link["cell"]].append((user["id"], claim * user.get("weight", 1), need))
    grants = []
    for cell in problem["cells"]:
        if not by_cell[cell["id"]]:
            continue
        users, claims, needs = zip(*by_cell[cell["id"]])
        blocks = _share_blocks(cell["resourceBlocks"], np.array(claims), np.array(needs), problem["slot"])
        grants += [{"user": u, "cell": cell["id"], "resourceBlocks": int(n)} for u, n in zip(users, blocks) if n > 0]
    return grants


def _as_floats(figures):
    """A vector environment takes a key's type from its first value, and JSON writes 0.0 as 0."""
    return {
        key: _as_floats(value) if isinstance(value, dict) else float(value)
        for key, value in figures.items()
        if isinstance(value, (dict, int, float))
    }


class NetworkEnv(gymnasium.Env, gymnasium.utils.EzPickle):
    """Chooses each user's cell and share of its blocks, a slot at a time.

    `scenario`, `slots` and `command` are those of CellhaulEnv, and `network_seed` is its `seed`.

    The observation is a dict of arrays. Their rows are `user_ids` or `cell_ids`, and a user's links are
    listed fastest first. Whatever is absent in a slot is 0, or -1 in `link_cell`. "ln" means ln(1 + amount).

        user_mask        (users,)        1 if it requests something and has a link
        user_weight      (users,)        ln of its weight
        user_cap         (users,)        ln of the Mbit/s that it can take, or 0 if it has no cap
        user_waiting     (users,)        ln of the megabytes left of its file or segment
        user_buffer      (users,)        ln of the seconds of video that it holds
        user_last_rate   (users,)        ln of the Mbit/s that it got in the slot before
        link_mask        (users, links)  1 if there is such a link
        link_cell        (users, links)  the cell's row
        link_rate        (users, links)  ln of the Mbit/s that all the cell's blocks would carry
        link_cached      (users, links)  1 if the cell holds the user's content
        link_previous    (users, links)  1 if that cell served the user last
        cell_blocks      (cells,)        ln of its blocks, so 0 if it is down or in another zone
        cell_backhaul    (cells,)        ln of its backhaul's Mbit/s
        cell_load        (cells,)        the share of the users whose fastest link it is

    The action has shape (users, links + 1), from -1 to 1. A user takes the link that scores highest in its
    row, or the fastest of equals. The last column multiplies its claim on the cell's blocks by 0.1 to 10.
    Masked entries are ignored, so every action is valid. All zeros is the fastest link and fair shares.

    For other spaces, override `make_spaces`, `encode` and `decode`, as cell_bias.py does.
    """

    metadata = {"render_modes": []}

    def __init__(self, scenario=None, *, slots=None, network_seed=None, command=None, render_mode=None):
        if render_mode is not None:
            raise ValueError(f"render_mode must be None, not {render_mode!r}: Cellhaul draws nothing here.")
        options = {"scenario": scenario, "slots": slots, "network_seed": network_seed, "command": command}
        gymnasium.utils.EzPickle.__init__(self, **options)
        self.spec = self._own_spec(options)
        self.network = CellhaulEnv(scenario, slots=slots, seed=network_seed, command=command)
        self.problem = None
        try:
            layout = self.network.describe()
            self.user_ids, self.cell_ids, self.link_count = layout["users"], layout["cells"], layout["linksPerUser"]
            self._user_rows = {user: row for row, user in enumerate(self.user_ids)}
            self._cell_rows = {cell: row for row, cell in enumerate(self.cell_ids)}
            self.observation_space, self.action_space = self.make_spaces()
        except BaseException:
            self.close()
            raise

    def make_spaces(self):
        """Returns the observation space and the action space."""
        users, cells = (len(self.user_ids),), (len(self.cell_ids),)
        links = (*users, self.link_count)
        amounts = dict.fromkeys(["user_weight", "user_cap", "user_waiting", "user_buffer", "user_last_rate"], users)
        amounts.update(link_rate=links, cell_blocks=cells, cell_backhaul=cells)
        shares = dict(user_mask=users, link_mask=links, link_cached=links, link_previous=links, cell_load=cells)
        observation = {
            **{key: spaces.Box(0, _MOST_LOG, shape) for key, shape in amounts.items()},
            **{key: spaces.Box(0, 1, shape) for key, shape in shares.items()},
            "link_cell": spaces.Box(-1, cells[0] - 1, links, np.int32),
        }
        self._amount_keys = list(amounts)
        return spaces.Dict(observation), spaces.Box(-1, 1, (*users, self.link_count + 1))

    def encode(self, problem):
        """The observation of a problem."""
        seen = {key: np.zeros(box.shape, box.dtype) for key, box in self.observation_space.items()}
        seen["link_cell"][:] = -1
        seen["cell_load"] = self.cell_loads(problem)
        blocks = {cell["id"]: cell["resourceBlocks"] for cell in problem["cells"]}
        for cell in problem["cells"]:
            seen["cell_blocks"][self._cell_rows[cell["id"]]] = cell["resourceBlocks"]
            seen["cell_backhaul"][self._cell_rows[cell["id"]]] = cell["backhaulMbps"]
        last_mbps = {user["id"]: user["mbps"] for user in problem.get("lastOutcome", {}).get("users", [])}
        for user, links in self.servable(problem):
            row, count = self._user_rows[user["id"]], len(links)
            seen["user_mask"][row] = 1
            seen["user_weight"][row] = user.get("weight", 1)
            seen["user_cap"][row] = user.get("maxRateMbps", 0)
            seen["user_waiting"][row] = user.get("waitingBytes", 0) / 1e6
            seen["user_buffer"][row] = user.get("bufferMs", 0) / 1000
            seen["user_last_rate"][row] = last_mbps.get(user["id"], 0)
            seen["link_mask"][row, :count] = 1
            seen["link_cell"][row, :count] = [self._cell_rows[link["cell"]] for link in links]
            seen["link_rate"][row, :count] = [link["mbpsPerRb"] * blocks[link["cell"]] for link in links]
            seen["link_cached"][row, :count] = [link["cached"] for link in links]
            seen["link_previous"][row, :count] = [link["cell"] == user.get("previousCell") for link in links]
        for key in self._amount_keys:
            seen[key] = np.clip(np.log1p(seen[key]), 0, _MOST_LOG)
        return seen

    def decode(self, problem, action):
        """The answer to a problem that an action stands for."""
        choices = []
        for user, links in self.servable(problem):
            row = action[self._user_rows[user["id"]]]
            choices.append((user, links[row[: len(links)].argmax()], _CLAIM_BASE ** row[-1]))
        return grants_for(problem, choices)

    def servable(self, problem):
        """Each user that has a link, with its links."""
        users = ((user, usable_links(user)[: self.link_count]) for user in problem["users"])
        return [(user, links) for user, links in users if links]

    def cell_loads(self, problem):
        """Each cell's share of the users, if each took its fastest link."""
        rows = [self._cell_rows[links[0]["cell"]] for _, links in self.servable(problem)]
        counts = np.bincount(np.array(rows, int), minlength=len(self.cell_ids))
        return (counts / max(1, len(rows))).astype(np.float32)

    def reset(self, *, seed=None, options=None):
        """Starts the episode of this seed, or else of one drawn from `np_random`. `info` names it."""
        super().reset(seed=seed)
        if seed is None or seed >= _SEEDS:
            seed = int(self.np_random.integers(_SEEDS))
        self.problem, info = self.network.reset(seed=seed, options=options)
        return self.encode(self.problem), info

    def step(self, action):
        """With None, the scenario's own policy decides, which gives a score to compare with."""
        if self.problem is None:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        answer = None if action is None else self.decode(self.problem, self._bounded(action))
        self.problem, reward, terminated, truncated, info = self.network.step(answer)
        if "figures" in info:
            info["figures"] = _as_floats(info["figures"])
        return self.encode(self.problem), reward, terminated, truncated, info

    def close(self):
        """Ends Cellhaul's process, and waits for it. It may be called again."""
        self.network.close()

    def _bounded(self, action):
        """A Gaussian policy strays outside the box, so that is no error."""
        action, space = np.asarray(action, float), self.action_space
        if action.shape != space.shape:
            raise ValueError(f"an action must have shape {space.shape}, not {action.shape}.")
        if np.isnan(action).any():
            raise ValueError("an action must not hold NaN.")
        return np.clip(action, space.low, space.high)

    def _own_spec(self, options):
        """Checkers and wrappers remake an environment from its spec, which otherwise only `make` sets."""
        entry_point = f"{type(self).__module__}:{type(self).__name__}"
        spec = next((spec for spec in gymnasium.registry.values() if spec.entry_point == entry_point), None)
        return spec and dataclasses.replace(spec, kwargs=options)
