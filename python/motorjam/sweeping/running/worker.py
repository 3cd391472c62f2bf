"""What runs on a Dask worker."""

import pickle
import uuid
from time import monotonic
from typing import Any

import numpy as np
from distributed import Reschedule, Status, get_worker
from numpy.typing import NDArray

from motorjam.simulation.plan import STREAM_VERSION
from motorjam.support.errors import SweepError
from motorjam.support.version import __version__
from motorjam.sweeping.running.compute import compute
from motorjam.sweeping.running.tasks import Task
from motorjam.sweeping.store.layout import Outcome

ENGINE = f"motorjam {__version__} with stream version {STREAM_VERSION}"
REPORT_SECONDS = 2.0
"""Each report costs the scheduler and the client about a millisecond."""


Parcel = tuple[bytes, list[NDArray[np.uint8]]]
"""A pickle, and its large arrays. Dask would handle each small array on its own, at every stop."""


def wrap(contents: Task | list[Outcome]) -> Parcel:
    large = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes < 2**18:
            return True
        large.append(np.asarray(buffer.raw()))
        return False

    return pickle.dumps(contents, protocol=5, buffer_callback=stays_inside), large


def unwrap(parcel: Parcel) -> Any:
    return pickle.loads(parcel[0], buffers=parcel[1])


def run_task(task: Parcel, engine: str, topic: str) -> Parcel:
    """Compute `task`, reporting progress under `topic`, for as long as it is wanted."""
    worker = get_worker()
    if engine != ENGINE:
        raise SweepError(
            f"the worker {worker.address} has {ENGINE} and the client has {engine}: "
            "install the same version everywhere"
        )
    key, attempt = worker.get_current_task(), uuid.uuid4().hex
    began = reported = monotonic()

    def on_progress(fraction: float) -> None:
        nonlocal reported
        # Dask only marks a running task as cancelled, which it also does if the client dies.
        state = worker.state.tasks.get(key)
        if state is None or state.state == "cancelled" or worker.status == Status.closing:
            raise Abandoned
        if monotonic() > reported + REPORT_SECONDS:
            reported = monotonic()
            worker.log_event(topic, [key, attempt, float(fraction), reported - began])

    try:
        return wrap(compute(unwrap(task), on_progress))
    except Abandoned:
        raise Reschedule from None  # for another worker, if it is still wanted


class Abandoned(SweepError):
    """Nobody waits for the task any more, or its worker is closing."""
