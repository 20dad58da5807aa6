# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a sweep's tasks run, and how a user's own receivers get there."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from .._link.receivers import OWN, Receiver, ReceiverError
from .._processes import Submit, forked_processes, separate_processes
from .._workers import (
    WorkerError,
    by_value,
    cores,
    dask_workers,
    may_fork,
    result_of,
)
from .counts import Counts
from .plan import whole
from .tasks import Task


def local_workers(
    workers: float | None, receivers: Sequence[Receiver]
) -> AbstractContextManager[Submit]:
    """The kernels release the GIL, so threads serve. A user's Python does not."""
    count = cores() if workers is None else whole("workers", workers, 1, 4096)
    factories = {each.label: each.factory for each in receivers if each.kind == OWN}
    if not factories or count == 1:
        return _threads(count)
    return _forked(count, factories) if may_fork() else _spawned(count, receivers)


@contextmanager
def _threads(count: int) -> Iterator[Submit]:
    threads = ThreadPoolExecutor(count)
    try:
        yield threads.submit
    finally:
        threads.shutdown(cancel_futures=True)


_inherited_factories: dict[str, Any] = {}  # in a worker process


@contextmanager
def _forked(count: int, factories: dict[str, Any]) -> Iterator[Submit]:
    def submit(function: Callable[[Task], Counts], task: Task) -> Future[Counts]:
        bare = replace(task, receiver=replace(task.receiver, factory=None))
        return start(_with_factory, (function, bare))

    with forked_processes(count, lambda: _inherited_factories.update(factories)) as start:
        yield submit


def _with_factory(call: tuple[Callable[[Task], Counts], Task]) -> Counts:
    function, task = call
    factory = _inherited_factories.get(task.receiver.label)
    return function(replace(task, receiver=replace(task.receiver, factory=factory)))


@contextmanager
def _spawned(count: int, receivers: Sequence[Receiver]) -> Iterator[Submit]:
    with _sent_along(receivers), separate_processes(count) as submit:
        yield by_value(submit)


@contextmanager
def cluster(scheduler: str, receivers: Sequence[Receiver]) -> Iterator[Submit]:
    with dask_workers(scheduler) as submit, _sent_along(receivers):
        yield submit


@contextmanager
def _sent_along(receivers: Sequence[Receiver]) -> Iterator[None]:
    """The user's modules go with each task, so that workers run the very code that was digested."""
    import cloudpickle

    with ExitStack() as stack:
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
        yield


def counts_of(future: Future[Counts]) -> Counts:
    try:
        return result_of(future, own=(ReceiverError,))
    except WorkerError as error:
        raise WorkerError(f"{error}; the same command resumes") from error
