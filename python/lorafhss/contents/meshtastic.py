"""Meshtastic's frames, and the messages of its shared channels."""

import functools
import operator
import struct
from typing import Any

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from .keys import Keys

HEADER = struct.Struct("<IIIBB2x")
TEXT_PORT, POSITION_PORT, NODE_PORT = 1, 3, 4
VARINT, FIXED_64, BYTES, FIXED_32 = 0, 1, 2, 5  # the wire types of protocol buffers

Fields = dict[tuple[int, int], Any]  # by number and wire type


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(data[at : at + 10]):
        value |= (byte & 127) << 7 * count
        if byte < 128:
            return value, at + count + 1
    raise ValueError("a number is cut short")


def _fields(data: bytes) -> Fields:
    found: Fields = {}
    at = 0
    while at < len(data):
        tag, at = _varint(data, at)
        number, kind = divmod(tag, 8)
        if kind == VARINT:
            found[number, kind], at = _varint(data, at)
            continue
        size, at = _varint(data, at) if kind == BYTES else ({FIXED_32: 4, FIXED_64: 8}.get(kind, -1), at)
        if number == 0 or not 0 <= size <= len(data) - at:
            raise ValueError("a field is cut short or of no known type")
        found[number, kind], at = data[at : at + size], at + size
    return found


def _read_message(port: int, body: bytes, found: dict[str, Any]) -> None:
    fields = _fields(body) if port in (POSITION_PORT, NODE_PORT) else {}
    if port == TEXT_PORT:
        found["text"] = body.decode(errors="replace")
    elif port == POSITION_PORT:
        for number, name in [(1, "latitude"), (2, "longitude")]:
            if (number, FIXED_32) in fields:
                found[name] = int.from_bytes(fields[number, FIXED_32], "little", signed=True) / 1e7
        if (3, VARINT) in fields:
            found["altitude_m"] = (fields[3, VARINT] + 2**31) % 2**32 - 2**31
    elif port == NODE_PORT:
        for number, name in [(2, "long_name"), (3, "short_name")]:
            if (number, BYTES) in fields:
                found[name] = fields[number, BYTES].decode(errors="replace")


def read_frame(frame: bytes, keys: Keys, found: dict[str, Any]) -> None:
    """Adds what it can to `found`, and raises ValueError where the frame is malformed."""
    if len(frame) < HEADER.size:
        raise ValueError(f"a frame has {HEADER.size} bytes or more, not {len(frame)}")
    recipient, sender, packet_id, flags, channel_hash = HEADER.unpack_from(frame)
    found |= {
        "from": f"!{sender:08x}",
        "to": f"!{recipient:08x}",
        "id": packet_id,
        "channel_hash": channel_hash,
    }
    found |= {"hop_limit": flags & 7, "hop_start": flags >> 5}
    tried = [
        (n, key)
        for n, key in keys.channels
        if functools.reduce(operator.xor, n.encode() + key) == channel_hash
    ]
    for name, key in tried:
        plain = frame[HEADER.size :]
        if key:
            plain = (
                Cipher(algorithms.AES(key), modes.CTR(struct.pack("<QI4x", packet_id, sender)))
                .decryptor()
                .update(plain)
            )
        try:  # there is no MIC, so a wrong key shows only here
            data = _fields(plain)
        except ValueError:
            continue
        if 0 < data.get((1, VARINT), 0) < 2**16:
            found |= {"channel": name, "port": data[1, VARINT], "payload": data.get((2, BYTES), b"")}
            return _read_message(found["port"], found["payload"], found)
    if tried:
        raise ValueError("it does not parse with the channel's key")
