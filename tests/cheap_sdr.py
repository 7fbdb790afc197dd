"""Scenes for a radio with faults, which are made here and not by our emulator."""

from gnuradio.lorafhss import encode_lora, encode_lrfhss
from support import CHANNEL_HZ, add

RATE, CENTRE = 1e6, 868.2e6
PLAN = [
    *({"frequency_hz": hertz, "sf": [7, 8]} for hertz in (867.9e6, 868.1e6, 868.3e6, 868.5e6)),
    {"frequency_hz": 868.3e6, "phy": "lr-fhss"},
]


def send(air, payload, start, hertz, snr_db, ppm=0, phy="lora", **settings):
    """As a radio hears it whose crystal runs so fast."""
    rate, centre = RATE * (1 + ppm * 1e-6), CENTRE * (1 + ppm * 1e-6)
    if phy == "lora":
        burst, width = encode_lora(payload, rate, sync_word=0x34, **settings), 125e3
    else:
        burst, width = encode_lrfhss(payload, rate, preset="EU868 DR9", seed=1), CHANNEL_HZ
    add(air, burst, start, snr_db, offset=hertz - centre, rate=rate, bandwidth=width)


def places(packets):
    return [(packet.payload, packet.metadata["frequency_hz"]) for packet in packets]
