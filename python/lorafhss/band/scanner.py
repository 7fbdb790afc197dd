"""Packets of unknown settings, anywhere in a band."""

from .. import _core, checks
from ..lrfhss.settings import LORAWAN_SYNC_WORD

RADIOLIB_SYNC_WORD = 0x12AD101B


def make_scanner(
    sample_rate: float, antennas: int = 1, *, report_failed: bool = False, threads: int = 0
) -> _core.StreamReceiver:
    return _core.band.Scanner(
        checks.number("sample_rate", sample_rate),
        checks.antennas(antennas),
        [LORAWAN_SYNC_WORD, RADIOLIB_SYNC_WORD],
        checks.flag("report_failed", report_failed),
        checks.integer("threads", threads, 0, 64),
    )
