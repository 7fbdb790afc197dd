"""Packets of unknown settings, anywhere in a band."""

from collections.abc import Sequence

from .. import _core, checks
from ..lora.settings import BANDWIDTHS, exact_bandwidth
from ..lrfhss.settings import LORAWAN_SYNC_WORD

RADIOLIB_SYNC_WORD = 0x12AD101B
MOST_LORA_RECEIVERS = 128


def make_scanner(
    sample_rate: float,
    antennas: int = 1,
    center_frequency: float | None = None,
    *,
    bandwidths: Sequence[float] = (),
    report_failed: bool = False,
    threads: int = 0,
) -> _core.StreamReceiver:
    """`bandwidths` are LoRa's; by default all that the input holds."""
    chosen = {exact_bandwidth(bandwidth) for bandwidth in bandwidths}
    if chosen:
        checks.channel_fits(max(chosen), sample_rate)
    return _core.band.Scanner(
        checks.number("sample_rate", sample_rate),
        checks.antennas(antennas),
        chosen or set(BANDWIDTHS),
        [LORAWAN_SYNC_WORD, RADIOLIB_SYNC_WORD],
        checks.flag("report_failed", report_failed),
        checks.integer("threads", threads, 0, 64),
        None if center_frequency is None else checks.number("center_frequency", center_frequency),
        MOST_LORA_RECEIVERS,
    )
