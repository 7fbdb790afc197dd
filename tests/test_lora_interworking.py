"""What real radios send, and other programs."""

import numpy as np
import pytest
from gnuradio.lorafhss import decode_lora, encode_lora
from gnuradio.lorafhss.lora.settings import Settings
from support import add, noise

WIDTH = 125_000


def chirp(sf, value):
    u = np.arange(2**sf)
    return np.exp(2j * np.pi * (u**2 / 2 ** (sf + 1) + (value / 2**sf - 0.5) * u))


def frame(sf, symbols, sync=(8, 16)):
    """At one sample a chip, from the definition."""
    down = np.tile(chirp(sf, 0).conj(), 3)[: 9 * 2**sf // 4]
    return np.concatenate(
        [*(chirp(sf, v) for v in [0] * 8 + [*sync]), down, *(chirp(sf, v) for v in symbols)]
    )


def in_noise(rng, samples, snr_db):
    air = noise(rng, len(samples) + 9000)
    add(air, samples, 0.03, snr_db, rate=WIDTH, bandwidth=WIDTH)
    return air


@pytest.mark.parametrize(
    ("sf", "word", "chirps"),
    [
        (11, 0x2B, (16, 2008)),
        (9, 0xF8, (504, 448)),
        (7, 0x2B, (16, 88)),
        (8, 0x1424, (8, 16)),
        (8, "24B4", (16, 216)),
    ],
)
def test_sync_digits_are_sent_signed(sf, word, chirps):
    expected = frame(sf, Settings(sf).symbols(b"mesh"), chirps)
    assert abs(encode_lora(b"mesh", WIDTH, sf=sf, sync_word=word) - expected).max() < 1e-3


@pytest.mark.parametrize("chirps", [(16, 2008), (16, 88)], ids=["signed", "unsigned"])
def test_both_forms_of_a_sync_word_are_received(rng, chirps):
    air = in_noise(rng, frame(11, Settings(11).symbols(b"mesh"), chirps), -12)
    for wanted in (None, 0x2B, "24B4"):
        (packet,) = decode_lora(air, WIDTH, sf=11, sync_word=wanted)
        assert packet.metadata["sync_word"] == "0x2b"
    assert decode_lora(air, WIDTH, sf=11, sync_word=0x23) == []


def test_two_bytes_that_stand_for_no_sync_word_are_refused():
    with pytest.raises(ValueError, match="0xX4Y4"):
        encode_lora(b"x", WIDTH, sync_word=0x1234)
