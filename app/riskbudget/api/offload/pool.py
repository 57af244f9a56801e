"""Runs heavy work in side processes, so that it cannot hold up the API's own, or take its memory.

It does not go through the queue: these answers must not wait for a worker that has an hour's search in hand.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import BinaryIO, TypeVar, TypeVarTuple

from anyio import CapacityLimiter, to_thread
from fastapi import Request
from starlette.requests import ClientDisconnect

from riskbudget.api.fair_share import Turns
from riskbudget.api.offload.handle import SideProcess
from riskbudget.settings import Settings

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


class Lane(Enum):
    """Each has processes of its own, so its work never waits for another's."""

    PROMPT = auto()  # orders and checks, for which a trade is waiting
    BODIES = auto()  # checks large submissions, and stores them
    REPORTS = auto()  # reports, comparisons, downloads, and files to read


_NICENESS = {Lane.REPORTS: 5}  # all else goes first, and busy workers still leave it a quarter of a core


async def aside(
    request: Request, work: Callable[[*Arguments], T], *arguments: *Arguments, lane: Lane = Lane.REPORTS
) -> T:
    """`work(*arguments)`, in the caller's turn. It is pickled, so `work` must be a function at a module's top level."""
    processes: SideProcesses = request.app.state.side_processes
    return await processes.run(request, lane, work, arguments)


class SideProcesses:
    def __init__(self, settings: Settings) -> None:
        self._lanes = {lane: _LaneProcesses(settings, _NICENESS.get(lane, 0)) for lane in Lane}

    async def run(
        self,
        request: Request,
        lane: Lane,
        work: Callable[..., T],
        arguments: tuple[object, ...],
        file: BinaryIO | None = None,
    ) -> T:
        """With a `file`, its bytes are the first argument."""
        processes = self._lanes[lane]
        async with processes.turns.take(request.state.party):
            if await request.is_disconnected():
                raise ClientDisconnect
            process = processes.take(request.state.party, getattr(request.state, "job_id", None))
            try:
                return await to_thread.run_sync(process.call, work, arguments, file, limiter=processes.threads)
            finally:
                processes.free.append(process)

    def stop(self) -> None:
        for processes in self._lanes.values():
            for process in processes.all:
                process.stop()


class _LaneProcesses:
    """With several keys, no one of them may hold the last place."""

    def __init__(self, settings: Settings, niceness: int) -> None:
        self._keeps_a_place = settings.has_several_parties()
        count = max(settings.side_processes, 1 + self._keeps_a_place)
        self.all = [SideProcess(settings, niceness) for _ in range(count)]
        self.free = list(self.all)  # the last used at the end
        self.turns = Turns(count, most_held=count - self._keeps_a_place, most_waiting=settings.max_waiting_requests)
        self.threads = CapacityLimiter(count)
        self._last_use: dict[SideProcess, tuple[str, str | None]] = {}

    def take(self, party: str, job_id: str | None) -> SideProcess:
        """The one that is likeliest to have the job's problem parsed, and least likely to lose another key's."""

        def fitness(process: SideProcess) -> tuple[bool, bool, bool, bool]:
            last_party, last_job_id = self._last_use.get(process, (None, None))
            has_job = job_id is not None and last_job_id == job_id
            return has_job, last_party == party, process.is_started, last_party is None

        process = max(reversed(self.free), key=fitness)
        self.free.remove(process)
        self._last_use[process] = party, job_id
        if self._keeps_a_place and self.free and not any(spare.is_started for spare in self.free):
            self.free[0].start()  # it takes a second to load, which another key should not wait for
        return process
