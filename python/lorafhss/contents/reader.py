"""Adds what a frame says to its metadata."""

from typing import Any

from .. import checks
from ..packet import Packet, text_to_bytes
from ..stream.pdu_block import PduBlock
from . import lorawan, meshtastic
from .keys import Keys, KeySource, read_keys

PROTOCOLS = {"0X34": "lorawan", "0X2C0F7995": "lorawan", "0X2B": "meshtastic"}  # by sync word
READERS = {"lorawan": lorawan.read_frame, "meshtastic": meshtastic.read_frame}


def _protocol(packet: Packet, keys: Keys) -> str | None:
    """A private LoRaWAN network has a sync word like anyone's, so only its keys tell."""
    frame = packet.payload
    has_keys = frame[4:0:-1] in keys.sessions or frame[16:8:-1] in keys.root_keys
    return PROTOCOLS.get(str(packet.metadata.get("sync_word")).upper(), "lorawan" if has_keys else None)


def with_contents(packet: Packet, keys: Keys) -> Packet:
    if packet.metadata.get("crc_ok") is False or not (protocol := _protocol(packet, keys)):
        return packet
    found: dict[str, Any] = {}
    more = {"protocol": protocol}
    try:
        READERS[protocol](packet.payload, keys, found)
    except ValueError as error:
        more["contents_error"] = str(error)
    more |= {f"{protocol}_{key}": v.hex() if isinstance(v, bytes) else v for key, v in found.items()}
    return Packet(packet.payload, packet.metadata | more)


def read_contents(packets: list[Packet], *, keys: KeySource = None) -> list[Packet]:
    """The packets, with what each says in its metadata. `keys` is as for `packet_contents`."""
    known = read_keys(keys)
    return [with_contents(packet, known) for packet in packets]


class packet_contents(PduBlock):
    """Passes each PDU on `pdus` to `packets`, with what its LoRaWAN or Meshtastic frame says in its metadata.

    keys: a file, or a list of its lines. Each is `lorawan DEVADDR NWKSKEY APPSKEY`, `lorawan DEVEUI APPKEY`
        or `meshtastic CHANNEL KEY`. Without keys, only what is sent in the clear is added.
    text_as_bytes: carry the added text as u8 vectors of UTF-8, and not as symbols. GNU Radio never frees a
        symbol, so without this memory grows by about 400 bytes a packet. Our blocks read both forms.
    senders: how many blocks feed it. A finite flowgraph waits for them all.
    """

    def __init__(self, *, keys: KeySource = None, text_as_bytes: bool = False, senders: int = 1) -> None:
        self._text_as_bytes = checks.flag("text_as_bytes", text_as_bytes)
        self._keys, senders = read_keys(keys or None), checks.integer("senders", senders, 1, 64)
        super().__init__("packet_contents", {"pdus": self._pass_on}, outputs=["packets"], senders=senders)

    def _pass_on(self, packet: Packet) -> None:
        packet = with_contents(packet, self._keys)
        self._publish("packets", text_to_bytes(packet) if self._text_as_bytes else packet)
