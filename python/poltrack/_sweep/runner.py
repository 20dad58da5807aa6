# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs procedures side by side, on local workers or on Dask."""

import queue
import sys
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .._processes import Submit
from .counts import Counts
from .journal import Journal, open_journal
from .plan import Plan
from .points import SINCE_VERSION_2, Point
from .procedures import Procedure, procedures
from .tasks import Task, run_task
from .workers import cluster, counts_of, local_workers


def run_plans(
    plans: Sequence[Plan],
    settings: dict[str, Any],
    folder: Path | None,
    results: Sequence[str],
    workers: float | None,
    scheduler: str | None,
    progress: bool,
) -> list[list[Point]]:
    """The points of each plan."""
    jobs = [[Job(procedure) for procedure in procedures(plan)] for plan in plans]
    if scheduler is not None and workers is not None:
        raise ValueError("workers counts local ones, and cannot go with a scheduler")
    receivers = [receiver for plan in plans for receiver in plan.receivers]
    with (
        (
            local_workers(workers, receivers)
            if scheduler is None
            else cluster(scheduler, receivers)
        ) as submit,
        open_journal(folder, settings, results) as journal,
    ):
        if journal.version == 1 and any(plan.asks_for_new_figures for plan in plans):
            raise ValueError(
                f"{folder} holds a sweep of format version 1, which has no metric but ser; "
                "use another folder"
            )
        Runner(submit, journal).run([job for group in jobs for job in group], progress)
    if journal.version == 1:
        for point in (point for group in jobs for job in group for point in job.points):
            point.update({name: None for name in SINCE_VERSION_2 if name in point})
    return [[point for job in group for point in job.points] for group in jobs]


@dataclass
class Job:
    """A procedure, and how far its current round has come."""

    procedure: Procedure
    counts: Counts | None = None
    waiting: int = 0
    points: list[Point] = field(default_factory=list)


class Runner:
    def __init__(self, submit: Submit, journal: Journal) -> None:
        self._start = submit
        self._journal = journal
        self._done: queue.SimpleQueue[tuple[Task, Future[Counts]]] = queue.SimpleQueue()
        # A receiver that the axis does not touch asks for the same task at every value.
        self._waiting: dict[Task, list[Job]] = {}

    def run(self, jobs: list[Job], progress: bool) -> None:
        symbols = 0
        with tqdm(
            total=len(jobs),
            unit="point",
            disable=not progress,
            mininterval=0.2 if sys.stderr.isatty() else 10,
            miniters=0,
        ) as bar:
            unfinished = sum(not self._advance(job) for job in jobs)
            bar.update(len(jobs) - unfinished)
            while unfinished:
                task, counts = self._next_result()
                symbols += counts.symbols
                bar.set_postfix_str(f"{symbols:.2e} symbols", refresh=False)
                for job in self._waiting.pop(task):
                    job.counts = (job.counts or Counts()) + counts
                    job.waiting -= 1
                    finished = not job.waiting and self._advance(job)
                    unfinished -= finished
                    bar.update(finished)

    def _next_result(self) -> tuple[Task, Counts]:
        """It is in the journal then. Before a failure is raised, so is all other finished work."""
        task, future = self._done.get()
        try:
            counts = counts_of(future)
        except (ValueError, OSError):
            while not self._done.empty():
                task, future = self._done.get()
                if not future.cancelled() and not future.exception():
                    self._journal.record(task, future.result())
            raise
        self._journal.record(task, counts)
        return task, counts

    def _advance(self, job: Job) -> bool:
        """Start the job's next round that has work left. Returns whether the job is finished."""
        while not job.waiting:
            try:
                tasks = (
                    next(job.procedure) if job.counts is None else job.procedure.send(job.counts)
                )
            except StopIteration as end:
                job.points = end.value
                return True
            job.counts = Counts()
            for task in tasks:
                if known := self._journal.find(task):
                    job.counts += known
                else:
                    self._submit(job, task)
        return False

    def _submit(self, job: Job, task: Task) -> None:
        job.waiting += 1
        self._waiting.setdefault(task, []).append(job)
        if len(self._waiting[task]) == 1:
            started = self._start(run_task, task)
            started.add_done_callback(lambda future: self._done.put((task, future)))
