# SPDX-License-Identifier: GPL-3.0-or-later
"""Where tasks run: on local threads or processes, or on the workers of a Dask scheduler."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from .._link.receivers import OWN, Receiver, ReceiverError
from .counts import Counts
from .plan import whole
from .tasks import Task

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


def local_workers(
    workers: float | None, receivers: Sequence[Receiver]
) -> AbstractContextManager[Submit]:
    """The kernels release the GIL, so threads serve. A user's Python does not."""
    count = len(os.sched_getaffinity(0)) if workers is None else whole("workers", workers, 1, 4096)
    factories = {each.label: each.factory for each in receivers if each.kind == OWN}
    return _processes(count, factories) if factories and count > 1 else _threads(count)


@contextmanager
def _threads(count: int) -> Iterator[Submit]:
    threads = ThreadPoolExecutor(count)
    try:
        yield threads.submit
    finally:
        threads.shutdown(cancel_futures=True)


_inherited_factories: dict[str, Any] = {}  # in a worker process


@contextmanager
def _processes(count: int, factories: dict[str, Any]) -> Iterator[Submit]:
    """They are forked, and so have the factories, which need not be fit for pickling."""

    def submit(function: Callable[[Task], Counts], task: Task) -> Future[Counts]:
        bare = replace(task, receiver=replace(task.receiver, factory=None))
        try:
            return pool.submit(_with_factory, function, bare)
        except BrokenProcessPool as error:
            raise _death() from error

    earlier = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(count, context, _start_worker, (factories,)) as pool:
        try:
            pool.submit(int).result()  # forks now, before there is a journal's lock to inherit
            yield submit
        except BaseException:
            for child in set(multiprocessing.active_children()) - earlier:
                child.kill()
            raise


def _start_worker(factories: dict[str, Any]) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    _inherited_factories.update(factories)


def _with_factory(function: Callable[[Task], Counts], task: Task) -> Counts:
    factory = _inherited_factories.get(task.receiver.label)
    return function(replace(task, receiver=replace(task.receiver, factory=factory)))


def _death() -> OSError:
    return OSError(
        "a worker process died, as by a crash in your own receiver or for lack of memory; "
        "the same command resumes"
    )


@contextmanager
def cluster(scheduler: str, receivers: Sequence[Receiver]) -> Iterator[Submit]:
    try:
        import cloudpickle
        from distributed import Client
    except ImportError:
        raise ValueError(
            f"a scheduler needs Dask: {sys.executable} -m pip install distributed"
        ) from None
    with ExitStack() as stack:
        # The user's modules go along, so that the workers run the very code that was digested.
        for name in sorted({name for receiver in receivers for name in receiver.modules}):
            module = sys.modules.get(name)
            is_source = (getattr(module, "__file__", None) or "").endswith(".py")
            if is_source and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        for receiver in receivers:
            try:
                cloudpickle.dumps(receiver)
            except Exception as error:
                raise ReceiverError(
                    f"receiver {receiver.label} cannot be sent to a worker ({error}); "
                    "make what it needs inside its factory"
                ) from error
        try:
            client = Client(scheduler, timeout=CONNECTION_SECONDS)
        except OSError:
            raise ConnectionError(f"no Dask scheduler answers at {scheduler}") from None
        stack.enter_context(client)
        if not client.nthreads():
            print(f"Waiting for workers to join {scheduler}", file=sys.stderr)
        executor = client.get_executor(pure=False)
        yield lambda *call: executor.submit(pickle.loads, cloudpickle.dumps(Call(*call)))


def result_of(future: Future[Counts]) -> Counts:
    try:
        return future.result()
    except ReceiverError:
        raise
    except BrokenProcessPool as error:
        raise _death() from error
    except ImportError as error:
        raise OSError(
            f"a worker lacks a module ({error}); install the same gr-poltrack on every machine, "
            "and start `dask worker` with the Python that has it"
        ) from error
    except Exception as error:
        raise OSError(
            f"a worker failed or the scheduler was lost ({error!r}); the same command resumes"
        ) from error
