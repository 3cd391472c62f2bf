"""Progress with time left, on standard error, for work that turns out to be long."""

import sys
from collections.abc import Callable
from datetime import timedelta
from time import monotonic
from typing import TYPE_CHECKING, Self

from motorjam.support.errors import printable

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

QUIET_SECONDS = 2.0

Watch = Callable[[float], None]
"""Is told the share of a job that is done. It may raise to stop the job."""


def within(watch: Watch, before: float, share: float) -> Watch:
    """For a part of a job, given the share that is done before it, and its own."""
    return lambda fraction: watch(before + share * fraction)


class Progress:
    """A live bar on a terminal, a live line in a notebook, and ever rarer lines in a log."""

    def __init__(self, title: str, *, enabled: bool = True) -> None:
        self._title = printable(title)
        self._enabled = enabled
        self._start = monotonic()
        self._next = QUIET_SECONDS
        self._bar: Bar | None = None
        self._line = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        if self._line:
            self._overwrite("")

    def update(self, fraction: float, note: str = "") -> None:
        """Report the share of the work that is done."""
        elapsed = monotonic() - self._start
        if not self._enabled or elapsed < self._next:
            return
        from rich import progress as bars  # slow to load, and most work is over by now
        from rich.console import Console

        left = elapsed * (1 - fraction) / fraction if fraction > 1e-12 else None
        estimate = "time left unknown" if left is None else f"{_clock(left)} left"
        text = ", ".join(filter(None, [f"{fraction:.0%}", estimate, note]))
        self._next = elapsed + 0.1
        console = self._bar.console if self._bar else Console(stderr=True)
        if console.is_jupyter:  # where a bar would need widgets, in the kernel and in the browser
            self._overwrite(f"{self._title}: {text}")
        elif console.is_interactive:
            if self._bar is None:
                title = bars.TextColumn("{task.fields[title]}", markup=False)
                columns = (
                    title,
                    bars.BarColumn(),
                    bars.TextColumn("{task.description}", markup=False),
                )
                self._bar = bars.Progress(*columns, console=console, transient=True)
                self._bar.add_task(text, total=1, title=self._title)
                self._bar.start()
            self._bar.update(self._bar.task_ids[0], completed=fraction, description=text)
        else:
            print(f"{self._title}: {text}", file=sys.stderr, flush=True)
            self._next = elapsed + min(max(elapsed / 2, QUIET_SECONDS), 60)

    def _overwrite(self, line: str) -> None:
        padded = line.ljust(len(self._line))
        print(f"\r{padded}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._line = line


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds))) if seconds < 1e9 else "decades"
