"""What the package raises and warns of."""

import warnings
from pathlib import Path
from sys import _getframe


class InputError(ValueError):
    """Bad input. The message names the parameter, its value and what is allowed."""


class SweepError(RuntimeError):
    """A sweep had to stop. What it had finished is in its store, if it has one."""


class ConvergenceError(RuntimeError):
    """The theory of a box found no solution that it can vouch for."""


class MotorjamWarning(UserWarning):
    """A result that is valid as computed, but may not mean what the caller hopes."""


def warn(message: str) -> None:
    """Warn at the first line outside this package, which is the one the user can change."""
    package = str(Path(__file__).parents[1])
    level, frame = 1, _getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, MotorjamWarning, stacklevel=level)
