"""Progress for a search that runs several schemes, so that its bar does not fill once for each."""

from __future__ import annotations

from closepair.engine.progress import Progress


class Foresight(Progress):
    later = 0.0  # The predicted seconds of what follows the scheme under way.

    def expect(self, work: float) -> None:
        super().expect(work + self.later)

    def finish(self) -> None:
        self.later = 0.0
        self.expect(0)
        self.advance(0)
