"""Sorts what a scan hears into the kinds of signal on the air."""

import threading
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any

Metadata = Mapping[str, Any]
Signal = dict[str, Any]  # docs/band.md has the keys
KIND = "phy", "bandwidth_hz", "sf", "invert_iq", "sync_word", "reason"
SAME_CHANNEL, WIDEST_CHANNEL_HZ = 0.2, 500e3  # the first is a share of the bandwidth
MOST_SIGNALS, REMEMBERED_PACKETS = 1000, 500
SETTLING_SECONDS = 20  # after which no packet can turn up that explains a loss


def position(known: Metadata) -> float:
    """On the air if the centre is known, and otherwise from the centre."""
    return float((known.get("frequency_hz") or 0) + known["frequency_offset_hz"])


def _as_signal(report: Metadata) -> Signal:
    place = {key: report.get(key) for key in ("frequency_hz", "frequency_offset_hz")}
    return {key: report.get(key) for key in KIND} | place | {"count": 1, "snr_db": report["snr_db"]}


def _is_same(signal: Signal, other: Signal) -> bool:
    """Whether one receiver would hear both. Without a header, the sync word may be anything."""
    keys = [key for key in KIND if key != "sync_word" or signal["reason"] != "header"]
    reach = SAME_CHANNEL * min(signal["bandwidth_hz"], WIDEST_CHANNEL_HZ)
    return abs(position(signal) - position(other)) < reach and all(signal[key] == other[key] for key in keys)


def merge(signals: list[Signal], more: Iterable[Signal]) -> list[Signal]:
    """Counts each of `more` with its like among `signals`, or adds it to them, and returns them."""
    for new in more:
        if signal := next((signal for signal in signals if _is_same(signal, new)), None):
            signal["count"] += new["count"]
            signal["frequency_offset_hz"] += (
                (position(new) - position(signal)) * new["count"] / signal["count"]
            )
            signal["snr_db"] = max(signal["snr_db"], new["snr_db"])
        elif len(signals) < MOST_SIGNALS:
            signals.append(dict(new))
    return signals


def _covers(packet: Metadata, loss: Metadata) -> bool:
    """A strong packet also trips receivers of the wrong kind."""
    lead = 16 * 2 ** loss.get("sf", 0) / loss["bandwidth_hz"]
    return bool(
        packet["time"] - lead < loss["time"] < packet["time"] + packet["duration"]
        and abs(position(packet) - position(loss)) < (packet["bandwidth_hz"] + loss["bandwidth_hz"]) / 2
    )


class Survey:
    """Any thread may call it."""

    def __init__(self) -> None:
        self._signals: list[Signal] = []
        self._packets: deque[Metadata] = deque(maxlen=REMEMBERED_PACKETS)
        self._unsettled: deque[Metadata] = deque()  # losses
        self._lock = threading.Lock()

    def add(self, report: Metadata) -> None:
        """A packet's metadata, or a loss's."""
        with self._lock:
            if report.get("event") == "lost":
                self._unsettled.append(report)
                while self._unsettled[0]["time"] < report["time"] - SETTLING_SECONDS:
                    merge(self._signals, self._unexplained([self._unsettled.popleft()]))
            elif "event" not in report and report["crc_ok"] is not False:
                self._packets.append(report)
                merge(self._signals, [_as_signal(report)])

    def _unexplained(self, losses: Iterable[Metadata]) -> list[Signal]:
        return [_as_signal(loss) for loss in losses if not any(_covers(p, loss) for p in self._packets)]

    def signals(self) -> list[Signal]:
        """So far, in order of frequency."""
        with self._lock:
            signals = merge([dict(signal) for signal in self._signals], self._unexplained(self._unsettled))
        return sorted(signals, key=position)
