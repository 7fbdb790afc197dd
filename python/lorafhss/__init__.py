"""LR-FHSS and LoRa for GNU Radio.

The names in `__all__` are the public interface. The modules under this one are private.
"""

from . import _core
from .lrfhss.receiver import decode_lrfhss, lrfhss_rx
from .lrfhss.settings import LRFHSS_PRESETS
from .lrfhss.transmitter import encode_lrfhss, lrfhss_encoder, lrfhss_modulator, lrfhss_tx
from .packet import Packet

__version__: str = _core.version

__all__ = [
    "LRFHSS_PRESETS",
    "Packet",
    "decode_lrfhss",
    "encode_lrfhss",
    "lrfhss_encoder",
    "lrfhss_modulator",
    "lrfhss_rx",
    "lrfhss_tx",
]
