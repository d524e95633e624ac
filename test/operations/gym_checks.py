"""Run by gymnasium.test.ts, in a folder that holds small.json and mixed.json."""

import os
import unittest
import warnings

import gymnasium
import numpy as np
from gymnasium.utils.env_checker import check_env, data_equivalence

from cell_bias import CellBias
from cellhaul_env import CellhaulError
from cellhaul_gym import NetworkEnv, grants_for

ID = "cellhaul_gym:Cellhaul-v0"


def play(env, seed, policy):
    observation, _ = env.reset(seed=seed)
    steps = []
    while not (steps and steps[-1][3]):
        steps.append(env.step(policy(observation)))
        observation = steps[-1][0]
    return steps


class Checks(unittest.TestCase):
    def setUp(self):
        warnings.simplefilter("error")

    def assert_no_process(self):
        with self.assertRaises(ChildProcessError):
            os.waitpid(-1, os.WNOHANG)

    def test_check_env_has_no_warning(self):
        with gymnasium.make(ID, scenario="mixed.json", slots=3) as env:
            check_env(env.unwrapped)
        with CellBias("small.json") as env:
            check_env(env)
        self.assert_no_process()

    def test_vector_environments_agree_and_start_again_after_truncation(self):
        runs = []
        for mode in ("sync", "async"):
            envs = gymnasium.make_vec(ID, 2, mode, scenario="small.json", slots=2)
            envs.action_space.seed(1)
            envs.reset(seed=5)
            runs.append([envs.step(envs.action_space.sample()) for _ in range(4)])
            envs.close()
            self.assert_no_process()
        self.assertTrue(data_equivalence(*runs, exact=True))
        self.assertEqual([step[3].tolist() for step in runs[0]], [[cut] * 2 for cut in (False, True, False, False)])
        self.assertNotEqual(*runs[0][0][1])
        self.assertEqual(runs[0][0][4]["figures"]["violations"].dtype, float)

    def test_every_action_is_valid_and_every_observation_in_its_space(self):
        with NetworkEnv("mixed.json", slots=12) as env:
            box = env.action_space
            box.seed(2)
            for policy in (lambda _: box.sample(), lambda _: np.sign(box.sample()), lambda _: box.low):
                steps = play(env, 3, policy)
                self.assertEqual(len(steps), 24)
                for observation, _, _, _, info in steps:
                    self.assertIn(observation, env.observation_space)
                    self.assertNotIn("fault", info)
            for key in env.observation_space:
                self.assertGreater(len({step[0][key].tobytes() for step in steps}), 1, key)

            observation, _ = env.reset(seed=3)
            user = env.problem["users"][-1]
            link = max(user["links"], key=lambda link: link["mbpsPerRb"])
            row = env.user_ids.index(user["id"])
            self.assertEqual(env.cell_ids[observation["link_cell"][row, 0]], link["cell"])
            self.assertEqual(observation["user_mask"].sum(), len(env.problem["users"]))
            for bad in (box.low[0], box.low * np.nan):
                self.assertRaises(ValueError, env.step, bad)

    def test_a_sensible_action_beats_a_random_one(self):
        with NetworkEnv("small.json", slots=10) as env:
            env.action_space.seed(0)
            random, zeros = (
                np.mean([step[1] for step in play(env, 1, policy)])
                for policy in (lambda _: env.action_space.sample(), lambda _: np.zeros(env.action_space.shape))
            )
        self.assertGreater(zeros, random + 0.1)

    def test_blocks_follow_claims_needs_and_turns(self):
        def blocks(count, users, slot=0):
            problem = {"slot": slot, "cells": [{"id": "c", "resourceBlocks": count}]}
            link = {"cell": "c", "mbpsPerRb": 1}
            choices = [({"id": i, **user}, link, claim) for i, (user, claim) in enumerate(users)]
            return {grant["user"]: grant["resourceBlocks"] for grant in grants_for(problem, choices)}

        users = [({}, 1), ({"weight": 2}, 2), ({"maxRateMbps": 1.5}, 10)]
        self.assertEqual(blocks(52, users), {0: 10, 1: 40, 2: 2})
        turns = [blocks(2, [({}, 1)] * 6, slot) for slot in range(5)]
        self.assertEqual([sum(turn.values()) for turn in turns], [2] * 5)
        self.assertEqual(set().union(*turns), set(range(6)))

    def test_a_bad_scenario_leaves_no_process(self):
        self.assertRaises(CellhaulError, NetworkEnv, "missing.yaml")
        self.assert_no_process()


if __name__ == "__main__":
    unittest.main()
