"""The finished parts of a job as one process knows them, and the parts that can be started next."""

from __future__ import annotations

from contextlib import suppress
from graphlib import TopologicalSorter

from redis import RedisError

from riskbudget.jobs import parts as stored_parts
from riskbudget.jobs.store import Store
from riskbudget.kinds.work import Parts


class FinishedParts(dict[int, bytes]):
    """Storing and sharing only save work: while Redis is down, the job goes on with what is here."""

    def __init__(self, store: Store, job_id: str, parts: Parts) -> None:
        super().__init__()
        self._store, self._job_id = store, job_id
        self._unsaved: list[int] = []
        self._order = TopologicalSorter({index: parts.needs(index) for index in range(parts.count)})
        self._order.prepare()
        self.ready: set[int] = set()  # not finished, and in need of no part that is not
        self._newly_ready: list[int] = []
        self._count = parts.count
        self._advance()

    @property
    def are_saved(self) -> bool:
        return not self._unsaved

    @property
    def hold_others_back(self) -> bool:
        """Whether any part still waits for one that it needs."""
        return len(self) + len(self.ready) < self._count

    def pop_newly_ready(self) -> list[int]:
        newly_ready, self._newly_ready = self._newly_ready, []
        return [index for index in newly_ready if index in self.ready]

    def add(self, index: int, part: bytes, run: str | None) -> None:
        self._note(index, part)
        self._unsaved.append(index)
        with suppress(RedisError):
            self._save(run)

    def fetch(self) -> None:
        """Learns of those that other processes have finished."""
        with suppress(RedisError):
            for index, part in stored_parts.finished_besides(self._store, self._job_id, self).items():
                self._note(index, part)

    def _save(self, run: str | None) -> None:
        while self._unsaved:
            index = self._unsaved[0]
            if (stored := stored_parts.keep(self._store, self._job_id, index, self[index], run)) is None:
                return
            self[self._unsaved.pop(0)] = stored

    def _note(self, index: int, part: bytes) -> None:
        self[index] = part
        if index in self.ready:
            self.ready.remove(index)
            self._order.done(index)
            self._advance()

    def _advance(self) -> None:
        while freed := self._order.get_ready():
            unfinished = [index for index in freed if index not in self]
            self.ready.update(unfinished)
            self._newly_ready += unfinished
            self._order.done(*(index for index in freed if index in self))
