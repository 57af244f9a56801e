"""A job that is made of parts, loaded in a job's process. It runs in turns, as the job's own worker or as a helper."""

from __future__ import annotations

import math
import time
from contextlib import suppress

from redis import RedisError

from riskbudget.jobs import parts as stored_parts
from riskbudget.jobs.queue import Waiting, who_waits
from riskbudget.jobs.records import JobRecord
from riskbudget.jobs.store import Store
from riskbudget.jobs.transitions import reasons_for_ending_early
from riskbudget.kinds.work import Answer, Parts
from riskbudget.model.outcome import FinishEarly, Progress
from riskbudget_worker.finished_parts import FinishedParts
from riskbudget_worker.messages import Channel, Helped, PartBegun, PartsOver, Paused

_SHORTEST_TURN_SECONDS = 0.2  # or two jobs of tiny parts would do little but change places
_FULL_TURN_SECONDS = 2  # before a job gives way to one of its own key, and before a helper chooses again
_LOADS_IN_A_FULL_TURN = 10  # a job that is slow to load gets longer ones
_LOOK_SECONDS = 0.2  # within a part, at what helpers have finished


class _Dropped(BaseException):
    """Ends a part that is no longer wanted. It is no Exception, so that the job's own handlers let it pass."""


class PartedJob:
    def __init__(self, store: Store, job: JobRecord, parts: Parts, load_seconds: float) -> None:
        self._store, self._job_id, self._parts = store, job.id, parts
        self._finished = FinishedParts(store, job.id, parts)
        self._full_turn = max(_FULL_TURN_SECONDS, _LOADS_IN_A_FULL_TURN * load_seconds)
        self._seconds_in_place = 0.0  # worked since its key's other jobs last had a turn
        self._fraction = 0.0
        self._looked_at = 0.0
        self._has_offered = False
        # A job that has to be loaded again must do some work for it, or loading could take all of its time.
        self._shortest_turn = max(_SHORTEST_TURN_SECONDS, load_seconds if job.worked_seconds else 0)

    def lead(self, job: JobRecord, channel: Channel) -> Answer | Paused:
        """Works until the job is done, is asked to finish, or should give way."""
        started, finished = time.monotonic(), self._finished
        finished.fetch()
        finished.pop_newly_ready()
        self._offer(sorted(finished.ready))
        while not (channel.stop_flag.is_set and finished) and (index := self._next_part()) is not None:
            self._solve_own(index, job, channel)
            if finished.ready and not channel.stop_flag.is_set and (paused := self._pause(job, started, index)):
                return paused
        channel.send(PartsOver())
        finished.fetch()
        return self._parts.conclude(finished, reasons_for_ending_early(job))

    def help(self, channel: Channel) -> Helped:
        """Solves the parts on offer, for a full turn at most."""

        def drop_if_told(_: Progress) -> None:
            if channel.stop_flag.is_set:
                raise _Dropped

        deadline = time.monotonic() + self._full_turn
        while not channel.stop_flag.is_set and time.monotonic() < deadline and (index := self._take()) is not None:
            if index not in self._finished.ready:
                self._finished.fetch()
            if index not in self._finished.ready:
                continue
            try:
                self._finished.add(index, self._parts.solve(index, self._finished, drop_if_told), run=None)
            except _Dropped:
                with suppress(RedisError):
                    stored_parts.offer(self._store, self._job_id, [index])
        return Helped()

    def _next_part(self) -> int | None:
        """One that is on offer, or else one that a helper took and may never finish."""
        if len(self._finished.ready) == 1 and not self._has_offered:  # a chain, of which the store has no news
            return min(self._finished.ready)
        if not self._finished.hold_others_back and (index := self._take_ready()) is not None:
            return index
        self._finished.fetch()
        index = self._take_ready()
        return min(self._finished.ready, default=None) if index is None else index

    def _take_ready(self) -> int | None:
        self._offer(self._finished.pop_newly_ready())
        while (index := self._take()) is not None:
            if index in self._finished.ready:
                return index
        return None

    def _solve_own(self, index: int, job: JobRecord, channel: Channel) -> None:
        finished = self._finished

        def on_progress(within: Progress) -> None:
            if time.monotonic() - self._looked_at >= _LOOK_SECONDS:
                self._look()
            channel.report(self._progress(index, within.fraction))
            if index in finished:
                raise _Dropped
            if channel.stop_flag.is_set:  # a first part is hurried, and so is one that would leave a gap
                raise FinishEarly if index < max(finished, default=math.inf) else _Dropped

        channel.report(self._progress(index, 0))
        channel.send(PartBegun(self._parts.seconds_each, can_be_dropped=bool(finished)))
        try:
            part = self._parts.solve(index, finished, on_progress)
        except FinishEarly:  # it has no best so far, as a solver has
            part = self._parts.solve(index, finished, lambda _: None)
        except _Dropped:
            return
        finished.add(index, part, job.run)

    def _pause(self, job: JobRecord, started: float, index: int) -> Paused | None:
        """It gives way to another key at once, and to its own key after a full turn."""
        seconds = time.monotonic() - started
        if seconds < self._shortest_turn or not self._finished.are_saved:
            return None
        waiting = Waiting.NOBODY
        with suppress(RedisError):
            waiting = who_waits(self._store.queue, job.owner)
        keeps_place = self._seconds_in_place + seconds < self._full_turn
        if waiting is Waiting.NOBODY or (waiting is Waiting.SAME_KEY and keeps_place):
            return None
        self._seconds_in_place = self._seconds_in_place + seconds if keeps_place else 0
        self._shortest_turn = _SHORTEST_TURN_SECONDS
        return Paused(seconds, keeps_place, self._progress(index, 0))

    def _look(self) -> None:
        self._looked_at = time.monotonic()
        self._finished.fetch()
        self._offer(self._finished.pop_newly_ready())

    def _offer(self, indexes: list[int]) -> None:
        """A lone part is left for this process, so a chain of parts never brings a helper."""
        if indexes and len(self._finished.ready) > 1:
            self._has_offered = True
            with suppress(RedisError):
                stored_parts.offer(self._store, self._job_id, indexes)

    def _take(self) -> int | None:
        with suppress(RedisError):
            return stored_parts.take_first(self._store, self._job_id)
        return None

    def _progress(self, index: int, fraction_of_part: float) -> Progress:
        self._fraction = max(self._fraction, min((len(self._finished) + fraction_of_part) / self._parts.count, 1))
        return Progress(self._parts.stage(index), self._fraction)
