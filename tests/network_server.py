"""A network server on loopback, as strict with a gateway as ChirpStack and The Things Stack together."""

import base64
import json
import re
import socket
import struct
import threading
import time
from collections import deque

EUI = "0102030405060708"
PUSH_DATA, PUSH_ACK, PULL_DATA, PULL_RESP, PULL_ACK, TX_ACK = range(6)
ERRORS = {
    "TOO_LATE",
    "TOO_EARLY",
    "COLLISION_PACKET",
    "COLLISION_BEACON",
    "TX_FREQ",
    "TX_POWER",
    "GPS_UNLOCKED",
}
SO_TIMESTAMPNS = 35  # Linux's; a datagram's time is then its arrival's, however late this thread reads it


def check_rxpk(rxpk):
    """What ChirpStack's Gateway Bridge and MQTT Forwarder and The Things Stack all accept."""
    assert all(type(rxpk[key]) is int for key in ("tmst", "chan", "rfch", "stat", "rssi", "size"))
    assert 0 <= rxpk["tmst"] < 2**32
    assert (rxpk["stat"], type(rxpk["lsnr"])) == (1, float)
    assert len(base64.b64decode(rxpk["data"], validate=True)) == rxpk["size"]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z", rxpk["time"])
    if rxpk["modu"] == "LORA":
        assert re.fullmatch(r"SF\d+BW\d+ 4/[5-8]", f"{rxpk['datr']} {rxpk['codr']}")
    else:
        assert (rxpk["modu"], type(rxpk["hpw"])) == ("LR-FHSS", int)
        assert re.fullmatch("M0CW(137|336|1523) (1/3|2/6|4/6)", f"{rxpk['datr']} {rxpk['codr']}")


def txpk(payload, megahertz, datr, **more):
    """As The Things Stack words it."""
    data = {"size": len(payload), "data": base64.b64encode(payload).decode()}
    usual = {"rfch": 0, "powe": 14, "modu": "LORA", "codr": "4/5", "ipol": True, "ncrc": True}
    return usual | {"freq": megahertz, "datr": datr} | data | more


class Server(threading.Thread):
    """`on_uplink` is called with the server and each rxpk. `mischief` is sent before each acknowledgement.

    What a real server would drop, or misread, fails the test when this one is left.
    """

    def __init__(self, on_uplink=None, mischief=(), silent=False, port=0, bound=None):
        super().__init__(daemon=True)
        self.socket = bound or socket.socket(type=socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        if not bound:
            self.socket.bind(("127.0.0.1", port))
        self.port = self.socket.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        self.on_uplink, self.mischief, self.silent = on_uplink, mischief, silent
        self.uplinks, self.statuses, self.tx_acks, self.faults = [], [], [], []
        self.keepalives = self.pushes = self.wraps = self._token = 0
        self.route, self.pulled, self._arrivals = None, threading.Event(), deque(maxlen=11)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.socket.sendto(b"", self.socket.getsockname())
        self.join()
        self.socket.close()
        assert not self.faults

    def request(self, body, token=None):
        """Gives the token. A downlink goes to where PULL_DATA last came from."""
        self._token = self._token + 1 if token is None else token
        body = body if isinstance(body, bytes) else json.dumps({"txpk": body}).encode()
        self.socket.sendto(struct.pack(">BHB", 2, self._token, PULL_RESP) + body, self.route)
        return self._token

    def ask(self, body, token=None):
        """Gives the TX_ACK's body."""
        earlier, token = len(self.tx_acks), self.request(body, token)
        wait_until(lambda: token in dict(self.tx_acks[earlier:]))
        return dict(self.tx_acks[earlier:])[token]

    def run(self):
        while (received := self.socket.recvmsg(65536, 64))[0]:
            datagram, stamps, _, gateway = received
            seconds, nanoseconds = struct.unpack("qq", stamps[0][2])
            try:
                self._take(datagram, gateway, seconds + nanoseconds / 1e9)
            except (AssertionError, KeyError, ValueError) as fault:
                self.faults.append((fault, datagram))

    def _take(self, datagram, gateway, arrival):
        self._arrivals.append(arrival)
        assert len(self._arrivals) <= 10 or arrival - self._arrivals[0] > 0.01, "over the rate limit"
        version, token, kind = struct.unpack_from(">BHB", datagram)
        assert (version, datagram[4:12].hex(), len(datagram) <= 1472) == (2, EUI, True)
        body = json.loads(datagram[12:] or "{}")
        if kind == TX_ACK:
            assert body["txpk_ack"]["error"] in {"NONE", *ERRORS}
            return self.tx_acks.append((token, body["txpk_ack"]))
        if kind == PULL_DATA:
            self.route, self.keepalives = gateway, self.keepalives + 1
            self.pulled.set()
        if "stat" in body:
            assert body["stat"].keys() >= {"time", "rxnb", "rxok", "rxfw", "ackr", "dwnb", "txnb"}
            assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d GMT", body["stat"]["time"])
            self.statuses.append(body["stat"])
        answer = datagram[:3] + bytes([{PUSH_DATA: PUSH_ACK, PULL_DATA: PULL_ACK}[kind]])
        for reply in [] if self.silent else [*self.mischief, answer]:
            self.socket.sendto(reply, gateway)
        self.pushes += "rxpk" in body
        for rxpk in body.get("rxpk", []):
            check_rxpk(rxpk)
            self.wraps += bool(self.uplinks) and self.uplinks[-1]["tmst"] - rxpk["tmst"] > 60e6
            self.uplinks.append(rxpk | {"arrival": arrival, "payload": base64.b64decode(rxpk["data"])})
            if self.on_uplink:
                self.on_uplink(self, self.uplinks[-1])


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)
