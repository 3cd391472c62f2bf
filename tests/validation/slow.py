"""The tests that `make test` leaves out."""

import subprocess
import sys


def run():
    return subprocess.call([sys.executable, "-m", "pytest", "-q", "-m", "slow"]) == 0
