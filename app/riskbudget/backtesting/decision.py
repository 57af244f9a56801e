"""What was decided on one date. Workers pass it to each other as bytes."""

from __future__ import annotations

import msgspec

from riskbudget.model.outcome import Outcome
from riskbudget.text.messages import Message, Part


class Decision(msgspec.Struct, kw_only=True):
    outcome: Outcome | None  # None if the date's problem was refused
    message: str = ""  # why there are no weights
    weights: list[float] | None = None  # of all the backtest's assets
    volatility: float | None = None
    asked: dict[str, float | None] = {}  # by budget, for those in force
    forecast: dict[str, float | None] = {}
    factor_exposures: dict[str, float] = {}
    warnings: list[str] = []
    structures: dict[str, tuple[str, tuple[Part, ...]]] = {}  # the code and parts of each of those sentences

    def __post_init__(self) -> None:
        """msgspec encodes only a plain str."""
        for said in (self.message, *self.warnings):
            if isinstance(said, Message):
                self.structures[str(said)] = said.code, said.parts
        self.message, self.warnings = str(self.message), list(map(str, self.warnings))

    def structured(self, sentence: str) -> Message:
        return Message.from_parts(*self.structures[sentence]) if sentence in self.structures else Message.of(sentence)
