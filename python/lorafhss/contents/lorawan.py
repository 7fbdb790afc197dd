"""LoRaWAN's frames, with the keys and checks of its version 1.0."""

import struct
from typing import Any

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.cmac import CMAC

from .keys import Keys

TYPES = [
    "join request",
    "join accept",
    "unconfirmed up",
    "unconfirmed down",
    "confirmed up",
    "confirmed down",
    "rejoin request",
    "proprietary",
]
SIZES = {"join request": (23,), "join accept": (17, 33), "rejoin request": (19, 24)}
MIC_BYTES, DATA_HEADER_BYTES = 4, 8
# Only a counter's low 16 bits are sent. Each guess at the rest gives a forged MIC a chance in 2³².
COUNTER_WRAPS = 64


def _mic(key: bytes, message: bytes) -> bytes:
    code = CMAC(algorithms.AES(key))
    code.update(message)
    return code.finalize()[:MIC_BYTES]


def _block(first: int, frame: bytes, counter: int, last: int) -> bytes:
    downlink = frame[0] >> 5 & 1
    return struct.pack("<B4xB4sIxB", first, downlink, frame[1:5], counter, last)


def _read_join_request(frame: bytes, keys: Keys, found: dict[str, Any]) -> None:
    device = frame[16:8:-1]
    found["join_eui"], found["dev_eui"] = frame[8:0:-1].hex(), device.hex()
    found["dev_nonce"] = int.from_bytes(frame[17:19], "little")
    if key := keys.root_keys.get(device):
        found["mic_ok"] = _mic(key, frame[:-MIC_BYTES]) == frame[-MIC_BYTES:]


def _read_data(frame: bytes, keys: Keys, found: dict[str, Any]) -> None:
    message, mic = frame[:-MIC_BYTES], frame[-MIC_BYTES:]
    if len(message) < DATA_HEADER_BYTES:
        raise ValueError(f"a data frame has {DATA_HEADER_BYTES + MIC_BYTES} bytes or more, not {len(frame)}")
    address, control, low_counter = frame[4:0:-1], frame[5], int.from_bytes(frame[6:8], "little")
    found |= {"dev_addr": address.hex(), "fcnt": low_counter, "ack": bool(control & 0x20)}
    if (port_at := DATA_HEADER_BYTES + (control & 15)) > len(message):
        raise ValueError("its options run past its end")
    if has_port := port_at < len(message):
        found["fport"] = message[port_at]
    for network_key, application_key in keys.sessions.get(address, ()):
        found["mic_ok"] = False
        for counter in range(low_counter, COUNTER_WRAPS << 16, 1 << 16):
            if _mic(network_key, _block(0x49, frame, counter, len(message)) + message) == mic:
                found |= {"mic_ok": True, "fcnt": counter}
                if has_port:
                    key = application_key if found["fport"] else network_key
                    cipher = Cipher(algorithms.AES(key), modes.CTR(_block(1, frame, counter, 1)))
                    found["payload"] = cipher.decryptor().update(message[port_at + 1 :])
                return


def read_frame(frame: bytes, keys: Keys, found: dict[str, Any]) -> None:
    """Adds what it can to `found`, and raises ValueError where the frame is malformed."""
    if not 0 < len(frame) < 256:
        raise ValueError(f"a frame has 1 to 255 bytes, not {len(frame)}")
    found["type"] = kind = TYPES[frame[0] >> 5]
    if kind == "proprietary":
        return
    if version := frame[0] & 3:
        raise ValueError(f"its major version is {version}, not 0")
    if kind not in SIZES:
        _read_data(frame, keys, found)
    elif len(frame) not in SIZES[kind]:
        raise ValueError(f"a {kind} has {' or '.join(map(str, SIZES[kind]))} bytes, not {len(frame)}")
    elif kind == "join request":
        _read_join_request(frame, keys, found)
