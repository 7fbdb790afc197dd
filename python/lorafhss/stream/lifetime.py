"""Keeps a Python block alive for as long as a flowgraph uses it.

A flowgraph holds only a block's C++ half, which calls into the Python half without holding that. So every
block is held here, and offered to each full garbage collection unless C++ still shares it.
"""

import gc
import weakref
from typing import Any

from .. import _core

OLDEST_GENERATION = 2
_held: list[Any] = []
_offered: list[weakref.ref[Any]] = []


def _on_collection(phase: str, info: dict[str, int]) -> None:
    if info["generation"] < OLDEST_GENERATION:
        return
    if phase == "start":
        for index in reversed(range(len(_held))):
            if _core.owners(_held[index].gateway) == 1:
                _offered.append(weakref.ref(_held.pop(index)))
    else:
        _held.extend(block for reference in _offered if (block := reference()) is not None)
        _offered.clear()


class KeptAlive:
    """The first base of every Python block."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._cycle = self  # so that it is the collection that frees it, and not its being offered
        _held.append(self)


gc.callbacks.append(_on_collection)
