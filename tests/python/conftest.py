"""The tests run against the installed package, and its own `huff` command."""

import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def huff():
    """Runs the command, and returns its output."""

    def run(*arguments, stdin=b""):
        command = [Path(sysconfig.get_path("scripts"), "huff"), *arguments]
        return subprocess.run(command, input=stdin, stdout=subprocess.PIPE, check=True).stdout

    return run


@pytest.fixture
def python():
    """Runs a script in a new interpreter, and returns its output."""

    def run(script, env=None):
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=env, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


@pytest.fixture
def grid():
    """3.2 MB of 16-bit numbers, each row nearly the one above."""
    random = np.random.default_rng(1)
    first = random.integers(-300, 300, 1000).cumsum()
    return (first + random.integers(-2, 3, (1600, 1000)).cumsum(axis=0)).astype("<i2")
