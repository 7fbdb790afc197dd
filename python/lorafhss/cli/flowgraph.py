"""Runs the commands' flowgraphs."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gnuradio import gr

from ..checks import Samples
from ..packet import Packet
from ..stream.chunk_source import ChunkSource
from ..stream.pdu_block import PduCallback


def receive_chunks(
    chunks: Iterable[Samples], antennas: int, receiver: Any, on_packet: Callable[[Packet], None]
) -> None:
    """Chunks, a row for each antenna, into a receiver block. Raises what they or the callback raised."""
    sink = PduCallback(on_packet)

    def until_error() -> Iterator[Samples]:
        for chunk in chunks:
            if sink.error:
                return
            yield chunk

    graph, source = gr.top_block(), ChunkSource(until_error(), antennas)
    for antenna in range(antennas):
        graph.connect((source, antenna), (receiver, antenna))
    graph.msg_connect(receiver, "packets", sink, "pdus")
    graph.run()
    if error := source.error or sink.error:
        raise error
