"""Notices a radio that has stopped giving samples."""

import time
from collections.abc import Callable


class Watchdog:
    """`count` tells how many samples the radio has given."""

    def __init__(
        self, count: Callable[[], int], seconds: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._count, self._seconds, self._clock = count, seconds, clock
        self._last_count, self._changed_at = -1, 0.0
        self.error: Exception | None = None

    def check(self) -> None:
        """Sets `error` once the count has stood still for so many seconds."""
        if (count := self._count()) != self._last_count:
            self._last_count, self._changed_at = count, self._clock()
        elif self._clock() > self._changed_at + self._seconds:
            self.error = RuntimeError(f"the radio has given no samples for {self._seconds:g} s")
