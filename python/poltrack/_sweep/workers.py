# SPDX-License-Identifier: GPL-3.0-or-later
"""Where tasks run: on local threads, or on the workers of a Dask scheduler."""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .plan import whole
from .tasks import Counts, Task

Submit = Callable[[Callable[[Task], Counts], Task], Future[Counts]]

CONNECTION_SECONDS = 10


@dataclass(frozen=True)
class Call:
    """Unpickling this calls the function.

    Dask unpickles a task in its scheduler, which need not have this module, and does not report
    it if that fails. Sent as bytes for `pickle.loads`, a missing module is the task's own error.
    """

    function: Callable[[Task], Counts]
    task: Task

    def __reduce__(self) -> tuple[Any, tuple[Task]]:
        return self.function, (self.task,)


@contextmanager
def local_threads(workers: int | None) -> Iterator[Submit]:
    """The kernels release the GIL."""
    count = len(os.sched_getaffinity(0)) if workers is None else whole("workers", workers, 1, 4096)
    threads = ThreadPoolExecutor(count)
    try:
        yield threads.submit
    finally:
        threads.shutdown(cancel_futures=True)


@contextmanager
def cluster(scheduler: str) -> Iterator[Submit]:
    try:
        import cloudpickle
        from distributed import Client
    except ImportError:
        raise ValueError(
            f"a scheduler needs Dask: {sys.executable} -m pip install distributed"
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECTION_SECONDS)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answers at {scheduler}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {scheduler}", file=sys.stderr)
        executor = client.get_executor(pure=False)
        yield lambda *call: executor.submit(pickle.loads, cloudpickle.dumps(Call(*call)))


def result_of(future: Future[Counts]) -> Counts:
    try:
        return future.result()
    except ImportError as error:
        raise OSError(
            f"a worker lacks a module ({error}); install the same gr-poltrack on every machine, "
            "and start `dask worker` with the Python that has it"
        ) from error
    except Exception as error:
        raise OSError(
            f"a worker failed or the scheduler was lost ({error!r}); the same command resumes"
        ) from error
