"""LR-FHSS and LoRa for GNU Radio.

The names in `__all__` are the public interface. The modules under this one are private.
"""

from . import _core
from .combiner import combine, combiner
from .lora.css import css_demodulate, css_demodulator, css_modulate, css_modulator
from .lora.receiver import decode_lora, lora_rx
from .lora.settings import LORA_PRESETS
from .lora.transmitter import encode_lora, lora_tx
from .lrfhss.receiver import decode_lrfhss, lrfhss_rx
from .lrfhss.settings import LRFHSS_PRESETS
from .lrfhss.transmitter import encode_lrfhss, lrfhss_encoder, lrfhss_modulator, lrfhss_tx
from .packet import Packet

__version__: str = _core.version

__all__ = [
    "LORA_PRESETS",
    "LRFHSS_PRESETS",
    "Packet",
    "combine",
    "combiner",
    "css_demodulate",
    "css_demodulator",
    "css_modulate",
    "css_modulator",
    "decode_lora",
    "decode_lrfhss",
    "encode_lora",
    "encode_lrfhss",
    "lora_rx",
    "lora_tx",
    "lrfhss_encoder",
    "lrfhss_modulator",
    "lrfhss_rx",
    "lrfhss_tx",
]
