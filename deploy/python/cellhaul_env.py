"""Cellhaul's learning environment, with Gymnasium's reset and step.

It needs only Python 3.8 and the `cellhaul` command. cellhaul_gym adds Gymnasium's spaces. See docs/controllers.md.
"""

import contextlib
import json
import os
import subprocess
from pathlib import Path


class CellhaulError(RuntimeError):
    """A request was refused, or `cellhaul env` ended."""


def _default_command():
    main = Path(__file__).resolve().parent / "../../dist/services/cli/main.js"
    packaged = main.exists() and (main.parent / "commands/env.js").exists()
    return ["node", str(main)] if packaged else ["cellhaul"]


def _plain(value):
    """NumPy's and PyTorch's numbers and arrays, as Python's."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"an action must be plain data, but holds a {type(value).__name__}")


class CellhaulEnv:
    """Episodes of `slots` slots on one network.

    `scenario` is a file, by default the built-in one. `seed` replaces the scenario's, which fixes
    the network. `command` is how to run Cellhaul, such as ["npx", "cellhaul"].
    """

    def __init__(self, scenario=None, *, slots=None, seed=None, command=None):
        argv = [*(command or _default_command()), "env"]
        argv += [f"--{name}={value}" for name, value in (("slots", slots), ("seed", seed)) if value is not None]
        if scenario is not None:
            argv += ["--", os.fspath(scenario)]
        self._unread = 0
        self._owner_pid = os.getpid()
        try:
            # In a session of its own, so that Ctrl-C in a notebook leaves it running. It ends with its input.
            self._process = subprocess.Popen(
                argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
            )
        except OSError as error:
            raise CellhaulError(f"cannot run {argv[0]}: {error.strerror}. Install it, or pass command=.") from None

    def reset(self, *, seed=None, options=None):
        """Starts an episode, and returns (observation, info)."""
        if options:
            raise CellhaulError("reset takes no options.")
        reply = self._ask(op="reset", seed=seed)
        return reply["observation"], reply["info"]

    def observe(self):
        """The problem that the next step answers."""
        return self._ask(op="observe")["observation"]

    def describe(self):
        """The ids of all `cells`, `users` and `zones`, and `linksPerUser`, the most links that a user can have."""
        return self._ask(op="describe")

    def step(self, action):
        """Returns (observation, reward, terminated, truncated, info). With None, the built-in policy decides."""
        reply = self._ask(op="step", action=action)
        return reply["observation"], float(reply["reward"]), reply["terminated"], reply["truncated"], reply["info"]

    def close(self):
        """Ends the process. It may be called again. In a forked worker, it closes only the worker's own copy."""
        process = self._process
        if os.getpid() == self._owner_pid and not process.stdin.closed:
            # Closing the pipes is not enough, since a forked worker holds them too.
            with contextlib.suppress(BrokenPipeError):
                process.communicate(b'\n{"op":"close"}\n')
        for pipe in (process.stdin, process.stdout):
            with contextlib.suppress(BrokenPipeError):
                pipe.close()
        process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _ask(self, **request):
        process = self._process
        if process.stdin.closed:
            raise CellhaulError("the environment is closed.")
        text = json.dumps(request, allow_nan=False, separators=(",", ":"), default=_plain)
        # The reply to a call that was interrupted is passed over.
        while self._unread:
            self._read()
        try:
            process.stdin.write(text.encode() + b"\n")
            self._unread += 1
            process.stdin.flush()
        except BrokenPipeError:
            pass
        reply = json.loads(self._read())
        if "error" in reply:
            raise CellhaulError(reply["error"].split(": ", 1)[-1])
        return reply

    def _read(self):
        line = self._process.stdout.readline()
        self._unread = 0
        if not line.endswith(b"\n"):
            self.close()
            raise CellhaulError(f"cellhaul env ended with code {self._process.returncode}. The cause is on stderr.")
        return line
