"""Stops flowgraphs before Python ends.

A block's thread that calls into Python after that aborts the process, as when a script has raised an
exception between `start()` and `wait()`.
"""

import atexit
import gc
import threading
import weakref
from collections.abc import Iterable

from gnuradio import gr

from .. import _core

PATIENCE_SECONDS = 2.0  # a source may be stuck in a read, and is then harmless
receivers: "weakref.WeakSet[_core.packet_receiver]" = weakref.WeakSet()


def stop_graphs(graphs: Iterable[gr.top_block], patience: float = PATIENCE_SECONDS) -> None:
    for graph in graphs:
        gr.top_block_stop_unlocked(graph._impl)
        waiter = threading.Thread(target=gr.top_block_wait_unlocked, args=[graph._impl], daemon=True)
        try:
            waiter.start()
            waiter.join(patience)
        except RuntimeError:  # some versions of Python start no thread at exit
            waiter.run()


@atexit.register
def _stop_all() -> None:
    for receiver in receivers:
        receiver._abandon()
    # A block does not know its flowgraph, so the garbage collector is asked for them all.
    stop_graphs(
        found
        for found in gc.get_objects()
        if issubclass(type(found), gr.top_block) and "_impl" in vars(found)
    )
