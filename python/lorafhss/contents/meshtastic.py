"""Meshtastic's frames, and the messages of its shared channels."""

import functools
import math
import operator
import struct
from typing import Any

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from ..band.mesh_plans import default_name
from ..lora.settings import LORA_PRESETS
from .keys import MESHTASTIC_DEFAULT_KEY, Keys
from .protobuf import BYTES, FIXED_32, VARINT, fields_of, int32, repeated

HEADER = struct.Struct("<IIIBB2x")
EVERYONE = 0xFFFFFFFF
DEFAULT_CHANNELS = [
    (default_name(name.removeprefix("Meshtastic ")), MESHTASTIC_DEFAULT_KEY)
    for name in LORA_PRESETS
    if name.startswith("Meshtastic")
]
# By the number of the message within a telemetry one, and then of its field.
METRICS = {
    2: {1: "battery_percent", 2: "voltage", 3: "channel_use_percent", 4: "air_time_percent", 5: "uptime_s"},
    3: {1: "temperature_c", 2: "humidity_percent", 3: "pressure_hpa"},
}
UNKNOWN_SNR = -128


def _read_text(body: bytes, found: dict[str, Any]) -> None:
    found["text"] = body.decode(errors="replace")


def _read_position(body: bytes, found: dict[str, Any]) -> None:
    fields = fields_of(body)
    for number, name in [(1, "latitude"), (2, "longitude")]:
        if (number, FIXED_32) in fields:
            found[name] = int.from_bytes(fields[number, FIXED_32], "little", signed=True) / 1e7
    if (3, VARINT) in fields:
        found["altitude_m"] = int32(fields[3, VARINT])


def _read_node(body: bytes, found: dict[str, Any]) -> None:
    fields = fields_of(body)
    for number, name in [(2, "long_name"), (3, "short_name")]:
        if (number, BYTES) in fields:
            found[name] = fields[number, BYTES].decode(errors="replace")


def _read_telemetry(body: bytes, found: dict[str, Any]) -> None:
    for message, names in METRICS.items():
        for (number, kind), value in fields_of(fields_of(body).get((message, BYTES), b"")).items():
            if number in names and kind == VARINT:
                found[names[number]] = value % 2**32
            elif (
                number in names and kind == FIXED_32 and math.isfinite(real := struct.unpack("<f", value)[0])
            ):
                found[names[number]] = float(f"{real:.7g}")


def _read_traceroute(body: bytes, found: dict[str, Any]) -> None:
    """The nodes between its ends, and the SNR of each link."""
    for number, name in [(1, "route"), (3, "route_back")]:
        nodes = [f"!{node:08x}" for node in repeated(body, number, FIXED_32)]
        quarters = [int32(value) for value in repeated(body, number + 1, VARINT)]
        if nodes or quarters or number == 1:
            found[name] = " ".join(nodes)
            found[f"{name}_snr_db"] = " ".join("?" if q == UNKNOWN_SNR else f"{q / 4:g}" for q in quarters)


PORTS = {1: _read_text, 3: _read_position, 4: _read_node, 67: _read_telemetry, 70: _read_traceroute}


def _hash(name: str, key: bytes) -> int:
    return functools.reduce(operator.xor, name.encode() + key)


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
    given = [channel for channel in keys.channels if _hash(*channel) == channel_hash]
    for name, key in given + [channel for channel in DEFAULT_CHANNELS if _hash(*channel) == channel_hash]:
        plain = frame[HEADER.size :]
        if key:
            plain = (
                Cipher(algorithms.AES(key), modes.CTR(struct.pack("<QI4x", packet_id, sender)))
                .decryptor()
                .update(plain)
            )
        try:  # there is no MIC, so a wrong key shows only here
            data = fields_of(plain)
        except ValueError:
            continue
        if 0 < data.get((1, VARINT), 0) < 2**16:
            found |= {"channel": name, "port": data[1, VARINT], "payload": data.get((2, BYTES), b"")}
            return PORTS.get(found["port"], lambda *_: None)(found["payload"], found)
    if given:
        raise ValueError("it does not parse with the channel's key")
    is_direct = channel_hash == 0 and recipient != EVERYONE
    found["note"] = (
        "only its two parties can read it" if is_direct else f"no key for channel hash {channel_hash:#04x}"
    )
