"""Where a received packet lay in time and frequency."""

from collections.abc import Iterator

import numpy as np

from ..packet import Packet
from .settings import DEFAULT_PRESET, SYMBOL_RATE, Settings


def hop_outlines(packet: Packet) -> Iterator[tuple[float, float, float, float]]:
    """Each hop's start, duration, centre frequency and width."""
    metadata, elapsed = packet.metadata, 0.0
    for hop in (
        Settings.of(DEFAULT_PRESET).overridden(metadata).hops(packet.payload, np.random.default_rng(0))
    ):
        duration = len(hop.bits) / SYMBOL_RATE
        offset = metadata["frequency_offset_hz"] + metadata["frequency_drift_hz_per_s"] * (
            elapsed + duration / 2
        )
        yield metadata["time"] + elapsed, duration, hop.frequency + offset, SYMBOL_RATE
        elapsed += duration
