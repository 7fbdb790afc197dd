"""Adds what a frame says to its metadata."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .. import checks
from ..packet import Packet, text_to_bytes
from ..regions.meshes import MESHCORE_CHANNELS
from ..stream.pdu_block import PduBlock
from . import lorawan, meshcore, meshtastic
from .keys import KeySource, read_keys
from .sessions import Sessions

OWN_SYNC_WORDS = {"0X34": "lorawan", "0X2C0F7995": "lorawan", "0X2B": "meshtastic"}
PROOFS = "mic_ok", "mac_ok", "signature_ok"


def _is_on_meshcore_channel(known: Mapping[str, Any]) -> bool:
    place = (
        str(known.get("sync_word")).lower(),
        *(known.get(key) for key in ("frequency_hz", "bandwidth_hz", "sf")),
    )
    return any(
        place == ("0x12", khz * 1e3, width * 1e3, sf) for khz, width, sf, _ in MESHCORE_CHANNELS.values()
    )


class Reader:
    """It follows LoRaWAN's joins, so the packets must come in about the order in which they were sent."""

    def __init__(self, keys: KeySource) -> None:
        self._sessions = Sessions(known := read_keys(keys))
        self._readers: dict[str, Callable[..., None]] = {
            "lorawan": functools.partial(lorawan.read_frame, sessions=self._sessions),
            "meshtastic": functools.partial(meshtastic.read_frame, keys=known),
            "meshcore": functools.partial(meshcore.read_frame, keys=known),
        }

    def _read_as(self, protocol: str, frame: bytes) -> dict[str, Any]:
        found: dict[str, Any] = {}
        more = {"protocol": protocol}
        try:
            self._readers[protocol](frame, found=found)
        except ValueError as error:
            more["contents_error"] = str(error)
        if "note" in found:
            more["contents_note"] = found.pop("note")
        return more | {
            f"{protocol}_{key}": v.hex() if isinstance(v, bytes) else v for key, v in found.items()
        }

    def _contents(self, packet: Packet) -> dict[str, Any]:
        """Almost any bytes parse, so a sync word that many share needs a known device, channel or proof."""
        frame = packet.payload
        if protocol := OWN_SYNC_WORDS.get(str(packet.metadata.get("sync_word")).upper()):
            return self._read_as(protocol, frame)
        if self._sessions.at(frame[4:0:-1]) or frame[16:8:-1] in self._sessions.devices:
            return self._read_as("lorawan", frame)
        for protocol in "lorawan", "meshcore":
            more = self._read_as(protocol, frame)
            if any(more.get(f"{protocol}_{proof}") for proof in PROOFS):
                return more
        return more if _is_on_meshcore_channel(packet.metadata) else {}

    def read(self, packet: Packet) -> Packet:
        if packet.metadata.get("crc_ok") is False or not (more := self._contents(packet)):
            return packet
        return Packet(packet.payload, packet.metadata | more)


def read_contents(packets: Iterable[Packet], keys: KeySource = None) -> list[Packet]:
    """The packets, with what each says in its metadata. `keys` is as for `packet_contents`."""
    return list(map(Reader(keys).read, packets))


class packet_contents(PduBlock):
    """Passes each PDU on `pdus` to `packets`, with what its LoRaWAN or mesh frame says in its metadata.

    keys: a file, or a list of its lines, such as `lorawan DEVEUI APPKEY`, `lorawan DEVADDR NWKSKEY APPSKEY`,
        `meshtastic CHANNEL KEY` or `meshcore CHANNEL KEY`. A root key reads the session that follows a join.
        Without keys it adds what is sent in the clear, or on the meshes' public channels.
    text_as_bytes: carry the added text as u8 vectors of UTF-8, and not as symbols. GNU Radio never frees a
        symbol, so without this memory grows by about 400 bytes a packet. Our blocks read both forms.
    senders: how many blocks feed it. A finite flowgraph waits for them all.
    """

    def __init__(self, *, keys: KeySource = None, text_as_bytes: bool = False, senders: int = 1) -> None:
        self._text_as_bytes = checks.flag("text_as_bytes", text_as_bytes)
        self._reader, senders = Reader(keys or None), checks.integer("senders", senders, 1, 64)
        super().__init__("packet_contents", {"pdus": self._pass_on}, outputs=["packets"], senders=senders)

    def _pass_on(self, packet: Packet) -> None:
        packet = self._reader.read(packet)
        self._publish("packets", text_to_bytes(packet) if self._text_as_bytes else packet)
