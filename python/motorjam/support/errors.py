"""What the package raises and warns of."""

import warnings
from pathlib import Path
from sys import _getframe


def printable(text: str) -> str:
    """`text` with control characters escaped, so that a file's content cannot steer a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)


class _Printable(Exception):
    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(_Printable, ValueError):
    """Bad input. The message names the parameter, its value and what is allowed."""


class SweepError(_Printable, RuntimeError):
    """A sweep had to stop. What it had finished is in its store, if it has one."""


class ConvergenceError(RuntimeError):
    """A theory found no solution that it can vouch for."""


class MotorjamWarning(UserWarning):
    """A result that is valid as computed, but may not mean what the caller hopes."""


def warn(message: str) -> None:
    """Warn at the first line outside this package, which is the one the user can change."""
    package = str(Path(__file__).parents[1])
    level, frame = 1, _getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(printable(message), MotorjamWarning, stacklevel=level)
