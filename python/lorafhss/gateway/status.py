"""What a gateway has done since it started, in a few lines."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

from .. import _core
from ..outputs.forwarder import Forwarder
from ..packet import Packet

log = logging.getLogger(__name__)

REMEMBERED, MOST_LISTED = 1000, 12


def _listed(counts: Counter[str]) -> str:
    shown = sorted(counts.most_common(MOST_LISTED))
    more = f" and {len(counts) - MOST_LISTED} more" * (len(counts) > MOST_LISTED)
    return ", ".join(f"{name}: {count}" for name, count in shown) + more


def _rate(known: dict[str, Any]) -> str:
    modulation = f"SF{known['sf']}" if known["phy"] == "lora" else f"LR-FHSS {known['code_rate']}"
    return f"{modulation} in {known['bandwidth_hz'] / 1e3:.0f} kHz"


class Status:
    def __init__(
        self, interval: float, forwarder: Forwarder, receiver: Any, clock: _core.TransmitQueue, downlink: Any
    ) -> None:
        self._interval, self._next, self._shown = interval, time.monotonic() + interval, ""
        self._forwarder, self._receiver, self._clock, self._downlink = forwarder, receiver, clock, downlink
        self._channels, self._rates, self._lock = Counter[str](), Counter[str](), threading.Lock()
        self._delays: deque[float] = deque(maxlen=REMEMBERED)

    def note(self, packet: Packet) -> None:
        known, now = packet.metadata, self._clock.now()
        with self._lock:
            self._channels[f"{known['frequency_hz'] / 1e6:.7g}"] += 1
            self._rates[_rate(known)] += 1
            if now is not None and "rx_time" in known:
                self._delays.append(now / 1e9 - sum(known["rx_time"]) - known["duration"])

    def _uplink_lines(self) -> Iterator[str]:
        stats = self._forwarder.stats()
        server = "answers" if self._forwarder.is_answered else "has not answered"
        yield (
            f"the server {server}; of {stats['received']} uplinks it has acknowledged receipt of "
            f"{stats['acknowledged']} (not yet acceptance); {stats['lost']} lost, {stats['dropped']} dropped"
        )
        if self._channels:
            yield f"by channel (MHz)  {_listed(self._channels)}"
            yield f"by rate           {_listed(self._rates)}"
        if delays := sorted(round(1e3 * delay) for delay in self._delays):
            yield f"lateness          median {delays[len(delays) // 2]} ms, most {delays[-1]} ms"

    def _downlink_lines(self) -> Iterator[str]:
        refused = self._forwarder.requests.outcomes()
        parts = [f"{refused.pop('queued', 0)} queued"]
        if self._downlink:
            stats = self._downlink.stats()
            parts += [f"{stats['sent']} sent", f"{stats['late']} late"]
            parts += [f"{stats['least_lead'] * 1e3:.0f} ms to spare"] * bool(stats["sent"])
            parts += [f"{stats['used']:.0%} of a duty cycle used"] * bool(stats["used"])
        yield (
            f"downlinks         {', '.join(parts)}, {refused.total()} refused"
            + f" ({_listed(refused)})" * bool(refused)
        )

    def show(self) -> None:
        """If anything has changed."""
        with self._lock:
            lines = [*self._uplink_lines(), *self._downlink_lines()]
        shed, dropped = self._receiver.shed_work(), self._receiver.dropped_samples()
        lines.append(f"shed              {shed} pieces of work, {dropped} samples")
        if odd := self._forwarder.stats()["malformed_replies"]:
            lines.append(f"malformed         {odd} datagrams")
        if (text := "\n  ".join(lines)) != self._shown:
            log.warning("%s", text)
        self._shown = text

    def show_if_due(self) -> None:
        if time.monotonic() >= self._next:
            self._next = time.monotonic() + self._interval
            self.show()
