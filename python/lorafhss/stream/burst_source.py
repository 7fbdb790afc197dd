"""The base of the modulator blocks."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _core
from ..checks import Samples
from ..packet import Packet, to_pmt
from .pdu_block import PduBlock

MAX_QUEUED_BURSTS = 100_000
MAX_ARRAY_SAMPLES = 2**29
Tag = tuple[int, str, Any]


def render(burst: _core.Burst) -> Samples:
    if len(burst) > MAX_ARRAY_SAMPLES:
        raise ValueError(f"an array may hold {MAX_ARRAY_SAMPLES} samples, and this burst has {len(burst)}")
    samples = np.empty(len(burst), np.complex64)
    burst.render(0, samples)
    return samples


class BurstSource(PduBlock):
    """Turns each PDU into a burst with UHD's tags, and sends it in pieces that fit any buffer.

    `modulate` gives the burst, and the first sample of each of its hops.
    """

    def __init__(
        self,
        name: str,
        port: str,
        modulate: Callable[[Packet], tuple[_core.Burst, Iterable[int]]],
        continuous: bool,
    ) -> None:
        super().__init__(name, {port: self._enqueue}, out_sig=[np.complex64])
        self._modulate, self._continuous = modulate, continuous
        self._queue: deque[tuple[_core.Burst, list[Tag]]] = deque()
        self._sent = 0

    def _enqueue(self, packet: Packet) -> None:
        if len(self._queue) >= MAX_QUEUED_BURSTS:
            raise ValueError(f"{MAX_QUEUED_BURSTS} packets are already waiting to be sent")
        burst, hop_starts = self._modulate(packet)
        tags = [(0, "tx_sob", pmt.PMT_T), (len(burst) - 1, "tx_eob", pmt.PMT_T)]
        tags += [(start, "hop", pmt.from_long(index)) for index, start in enumerate(hop_starts)]
        if packet.metadata.get("tx_time") is not None:
            tags.append((0, "tx_time", to_pmt("tx_time", packet.metadata["tx_time"])))
        self._queue.append((burst, tags))

    def general_work(self, _: list[Samples], outputs: list[Samples]) -> int:
        out = outputs[0]
        if not self._queue:
            if self.finished():
                return int(gr.WORK_DONE)
            out[:] = 0
            return len(out) if self._continuous else 0
        burst, tags = self._queue[0]
        count = min(len(out), len(burst) - self._sent)
        burst.render(self._sent, out[:count])
        for sample, key, value in tags:
            if 0 <= sample - self._sent < count:
                self.add_item_tag(0, self.nitems_written(0) + sample - self._sent, pmt.intern(key), value)
        self._sent += count
        if self._sent == len(burst):
            self._queue.popleft()
            self._sent = 0
        return count
