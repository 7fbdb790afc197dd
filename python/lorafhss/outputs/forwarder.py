"""An uplink gateway that speaks version 2 of Semtech's UDP packet forwarder protocol."""

import contextlib
import itertools
import json
import logging
import re
import select
import socket
import struct
import threading
import time
from collections import Counter, deque
from enum import IntEnum
from typing import Any

from .. import checks
from ..packet import Packet
from .rxpk import to_rxpk
from .sink import OutputSink

log = logging.getLogger(__name__)

VERSION, USUAL_PORT = 2, 1700
HEADER = struct.Struct(">BHB")
KEEPALIVE_SECONDS, STATUS_SECONDS, RETRY_SECONDS, ACK_SECONDS, POLL_SECONDS = 5.0, 30.0, 5.0, 2.0, 0.01
# The window keeps a file, decoded far faster than it was sent, from flooding the server.
MAX_QUEUED, WINDOW = 10_000, 64
COUNTS = (
    "received",
    "forwarded",
    "acknowledged",
    "lost",
    "dropped",
    "downlinks_refused",
    "malformed_replies",
)


class Kind(IntEnum):
    PUSH_DATA = 0
    PUSH_ACK = 1
    PULL_DATA = 2
    PULL_RESP = 3
    PULL_ACK = 4
    TX_ACK = 5


def parse_server(server: str) -> tuple[str, int]:
    if not (match := re.fullmatch(r"(?:\[([\w:.%]+)\]|([\w.-]{1,253}))(?::(\d{1,5}))?", str(server))):
        raise ValueError(f"the server must be HOST or HOST:PORT, not {server!r}")
    return match[1] or match[2], checks.integer("the server's port", int(match[3] or USUAL_PORT), 1, 65535)


def parse_eui(eui: str) -> bytes:
    if not re.fullmatch("[0-9a-fA-F]{16}", digits := re.sub("^0x|[-: ]", "", str(eui))):
        raise ValueError(f"gateway_eui must be 16 hexadecimal digits, not {eui!r}")
    return bytes.fromhex(digits)


class Forwarder:
    """All that can wait, the name look-up included, happens on its own thread."""

    def __init__(
        self, server: str, gateway_eui: str, frequency_hz: float | None = None, rssi_offset_db: float = 0.0
    ) -> None:
        self._address, self._eui = parse_server(server), parse_eui(gateway_eui)
        self._frequency = frequency_hz and checks.number("frequency_hz", frequency_hz, 1, 1e11)
        if doubt := checks.frequency_doubt("frequency_hz", self._frequency):
            raise ValueError(doubt)  # the server would drop every uplink
        self._rssi_offset = checks.number("rssi_offset_db", rssi_offset_db)
        self._queue: deque[dict[str, Any]] = deque()
        self._awaited: dict[
            int, tuple[float, bool]
        ] = {}  # by token: the deadline, and whether it is an uplink
        self._tokens = itertools.cycle(range(2**16))
        self._counts, self._reported, self._lock = Counter[str](), Counter[str](), threading.Lock()
        self._closing, self._closed = threading.Event(), False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _count(self, name: str) -> None:
        with self._lock:
            self._counts[name] += 1

    def stats(self) -> dict[str, int]:
        with self._lock:
            counts = self._counts.copy()
        if self._closed:  # nothing more can be acknowledged
            counts["lost"] = counts["queued"] - counts["acknowledged"]
        return {name: counts[name] for name in COUNTS}

    def write(self, packet: Packet) -> None:
        """Like a real gateway, it forwards only packets that passed a CRC."""
        self._count("received")
        if packet.metadata.get("crc_ok") is not True:
            return
        self._count("valid")
        try:
            if len(self._queue) >= MAX_QUEUED:
                raise ValueError(f"{MAX_QUEUED} uplinks are already waiting")
            self._queue.append(to_rxpk(packet, self._frequency, self._rssi_offset))
            self._count("queued")
        except ValueError as error:
            self._count("dropped")
            log.warning("an uplink was not forwarded: %s", error)

    def close(self) -> None:
        """Sends what is waiting, for as long as the server keeps answering."""
        self._closing.set()
        acknowledged = None
        while self._thread.is_alive() and acknowledged != (acknowledged := self.stats()["acknowledged"]):
            self._thread.join(ACK_SECONDS + 0.2)
        self._closed = True

    def _serve(self) -> None:
        while not self._closed:
            try:
                family, kind, _, _, address = socket.getaddrinfo(*self._address, type=socket.SOCK_DGRAM)[0]
                with socket.socket(family, kind) as link:
                    link.setblocking(False)
                    link.connect(address)
                    return self._exchange(link)
            except (OSError, UnicodeError) as error:
                log.warning("cannot reach the network server %s: %s", self._address[0], error)
                if self._closing.wait(RETRY_SECONDS):
                    return

    def _exchange(self, link: socket.socket) -> None:
        next_keepalive, next_status = 0.0, time.monotonic() + STATUS_SECONDS
        while not self._closed:
            now = time.monotonic()
            if now >= next_keepalive:
                next_keepalive = now + KEEPALIVE_SECONDS
                self._send(link, Kind.PULL_DATA, next(self._tokens))
            ending = (
                self._closing.is_set()
                and not self._queue
                and not any(uplink for _, uplink in self._awaited.values())
            )
            if now >= next_status or ending:
                next_status = now + STATUS_SECONDS
                self._push(link, {"stat": self._status()})
            if ending:
                return
            while self._queue and len(self._awaited) < WINDOW:
                self._push(link, {"rxpk": [self._queue.popleft()]})
                self._count("forwarded")
            if select.select([link], [], [], POLL_SECONDS)[0]:
                with contextlib.suppress(OSError):  # an absent server shows as a refused connection
                    self._answer(link, link.recv(65536))
            for token in [token for token, (deadline, _) in self._awaited.items() if deadline < now]:
                if self._awaited.pop(token)[1]:
                    self._count("lost")

    def _send(self, link: socket.socket, kind: Kind, token: int, body: Any = None) -> None:
        datagram = (
            HEADER.pack(VERSION, token, kind) + self._eui + (json.dumps(body).encode() if body else b"")
        )
        for _ in range(2):  # the first try may only collect the refusal of an earlier datagram
            with contextlib.suppress(OSError):
                link.send(datagram)
                return

    def _push(self, link: socket.socket, body: dict[str, Any]) -> None:
        self._awaited[token := next(self._tokens)] = time.monotonic() + ACK_SECONDS, "rxpk" in body
        self._count("pushes")
        self._send(link, Kind.PUSH_DATA, token, body)

    def _answer(self, link: socket.socket, reply: bytes) -> None:
        version, token, kind = HEADER.unpack_from(reply) if len(reply) >= HEADER.size else (None, 0, None)
        if version != VERSION or kind not in (Kind.PUSH_ACK, Kind.PULL_ACK, Kind.PULL_RESP):
            self._count("malformed_replies")
        elif kind == Kind.PULL_RESP:
            self._count("downlinks_refused")
            self._send(link, Kind.TX_ACK, token, {"txpk_ack": {"error": "TX_FREQ"}})
        elif kind == Kind.PUSH_ACK and token in self._awaited:
            self._count("push_acks")
            if self._awaited.pop(token)[1]:
                self._count("acknowledged")

    def _status(self) -> dict[str, Any]:
        with self._lock:
            new, self._reported = self._counts - self._reported, self._counts.copy()
        return {
            "time": time.strftime("%Y-%m-%d %H:%M:%S GMT", time.gmtime()),
            "rxnb": new["received"],
            "rxok": new["valid"],
            "rxfw": new["forwarded"],
            "ackr": round(100 * min(1, new["push_acks"] / max(1, new["pushes"])), 1),
            "dwnb": new["downlinks_refused"],
            "txnb": 0,
        }


class packet_forwarder(OutputSink):
    """Forwards each PDU on `pdus` that passed its CRC to a LoRaWAN network server. Downlinks are refused.

    server: "HOST" or "HOST:PORT"; the usual port is 1700
    gateway_eui: 16 hexadecimal digits, as registered with the server
    frequency_hz: the channel's nominal centre; by default the metadata's
    rssi_offset_db: the dBm at the antenna that give a sample power of one
    senders: how many blocks feed it. A finite flowgraph waits for them all.
    """

    def __init__(
        self,
        server: str,
        gateway_eui: str,
        *,
        frequency_hz: float | None = None,
        rssi_offset_db: float = 0.0,
        senders: int = 1,
    ) -> None:
        super().__init__(
            "packet_forwarder", lambda: Forwarder(server, gateway_eui, frequency_hz, rssi_offset_db), senders
        )

    def stats(self) -> dict[str, int]:
        """Counts of packets received, forwarded, acknowledged, lost and dropped, and of odd replies."""
        return self._output.stats()
