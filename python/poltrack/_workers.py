# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the tasks of sweeps and batches run: in local processes, or on the workers of Dask."""

import multiprocessing
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from ._processes import Submit, WorkerDied
from ._remedies import install_module

Result = TypeVar("Result")

CONNECTION_SECONDS = 10


class WorkerError(OSError):
    """The fault of where a task ran, and not one that the task raised."""


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def may_fork() -> bool:
    """Windows has no fork, and the libraries of macOS do not survive one."""
    return sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) != "spawn"


@dataclass(frozen=True)
class Call:
    """Unpickling this calls the function.

    Dask unpickles a task in its scheduler, which need not have this module, and does not report
    it if that fails. Sent as bytes for `pickle.loads`, a missing module is the task's own error.
    """

    function: Callable[[Any], Any]
    argument: Any

    def __reduce__(self) -> tuple[Any, tuple[Any]]:
        return self.function, (self.argument,)


def by_value(submit: Submit) -> Submit:
    """For workers that lack the code of a task, as that of a lambda or of a user's script."""
    import cloudpickle

    return lambda *call: submit(pickle.loads, cloudpickle.dumps(Call(*call)))


@contextmanager
def dask_workers(scheduler: str) -> Iterator[Submit]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(f"a scheduler needs Dask: run {install_module('distributed')}") from None
    try:
        client = Client(scheduler, timeout=CONNECTION_SECONDS)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answers at {scheduler}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {scheduler}", file=sys.stderr)
        yield by_value(client.get_executor(pure=False).submit)


def result_of(future: Future[Result], own: tuple[type[Exception], ...] = ()) -> Result:
    """Any error but the task's `own` becomes a WorkerError that names the cause."""
    try:
        return future.result()
    except own:
        raise
    except WorkerDied as error:
        raise WorkerError("a worker process died, as by a crash or for lack of memory") from error
    except ImportError as error:
        raise WorkerError(
            f"a worker lacks a module ({error}); every worker needs the same gr-poltrack, so on a "
            "cluster start `dask worker` with the Python that has it"
        ) from error
    except Exception as error:
        raise WorkerError(f"a worker failed or the scheduler was lost ({error!r})") from error
