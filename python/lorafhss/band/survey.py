"""What a scan found on the air, and what would receive it."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..band.channel import PlanChannel
from ..band.named_plans import named_plans
from ..lrfhss.settings import LORAWAN_SYNC_WORD
from .losses import CAUSES

Metadata = Mapping[str, Any]
SAME_CHANNEL = 0.2  # of the bandwidth
MOST_GROUPS, MOST_SHOWN, REMEMBERED = 1000, 40, 500
SETTLING_SECONDS = 20  # after which no packet can turn up that explains a loss
REASONS = CAUSES | {"header": "had no readable header, so it may be implicit"}


def _kind(known: Metadata) -> tuple[Any, ...]:
    word = None if known.get("reason") == "header" else known["sync_word"]
    return (
        known["phy"],
        known["bandwidth_hz"],
        known.get("sf"),
        known.get("invert_iq"),
        word,
        known.get("reason"),
    )


@dataclass
class Group:
    """Signals that one receiver would hear."""

    first: Metadata
    offset: float = 0
    count: int = 0
    snr_db: float = -1e9

    def takes(self, known: Metadata) -> bool:
        near = abs(known["frequency_offset_hz"] - self.offset) < SAME_CHANNEL * min(
            known["bandwidth_hz"], 500e3
        )
        return near and _kind(known) == _kind(self.first)

    def add(self, known: Metadata) -> None:
        self.count += 1
        self.offset += (known["frequency_offset_hz"] - self.offset) / self.count
        self.snr_db = max(self.snr_db, known["snr_db"])

    def is_on(self, channel: PlanChannel, centre: float) -> bool:
        known = self.first
        return (
            channel.phy == known["phy"]
            and abs(centre + self.offset - channel.frequency_hz) < SAME_CHANNEL * channel.bandwidth_hz
            and channel.sync_word == int(known["sync_word"], 16)
            and (channel.phy != "lora" or abs(channel.bandwidth_hz - known["bandwidth_hz"]) < 1)
            and known.get("sf") in (None, *channel.sf)
            and not known.get("invert_iq")
        )

    def lines(self, centre: float | None) -> Iterator[str]:
        known, reason = self.first, self.first.get("reason")
        width, kilohertz = f"{known['bandwidth_hz'] / 1e3:.4g}", round(((centre or 0) + self.offset) / 1e3)
        place = f"{kilohertz / 1e3:.3f} MHz" if centre else f"{kilohertz:+} kHz"
        options = [f"--frequency {kilohertz / 1e3:.3f}M" if centre else f"--frequency-offset {kilohertz}k"]
        if known["phy"] == "lora":
            name = f"LoRa SF{known['sf']}" + ", inverted" * known["invert_iq"]
            options += [f"--phy lora --sf {known['sf']} --bandwidth {width}k"] + ["--invert-iq"] * known[
                "invert_iq"
            ]
            options += ["--implicit-header --payload-bytes N"] * (reason == "header")
        else:
            name = "LR-FHSS"
            options += [f"--sync-word {known['sync_word'][2:]}"] * (
                int(known["sync_word"], 16) != LORAWAN_SYNC_WORD
            )
        sync_word, outcome = known["sync_word"], REASONS[reason] if reason else "decoded"
        signal = f"{name}, {width} kHz, sync word {sync_word}, SNR up to {self.snr_db:.0f} dB"
        yield f"  {place}: {signal}: {self.count} {outcome}"
        yield f"      {' '.join(options)}"


def _covers(packet: Metadata, loss: Metadata) -> bool:
    """A strong packet also trips receivers of the wrong kind."""
    lead = 16 * 2 ** loss.get("sf", 0) / loss["bandwidth_hz"]
    apart = abs(packet["frequency_offset_hz"] - loss["frequency_offset_hz"])
    return bool(
        packet["time"] - lead < loss["time"] < packet["time"] + packet["duration"]
        and apart < (packet["bandwidth_hz"] + loss["bandwidth_hz"]) / 2
    )


class Survey:
    def __init__(self) -> None:
        self._groups: list[Group] = []
        self._packets: deque[Metadata] = deque(maxlen=REMEMBERED)
        self._losses: deque[Metadata] = deque()

    def add(self, known: Metadata) -> None:
        """A packet's metadata, or a loss's."""
        if "event" in known:
            self._losses.append(known)
            self._settle(known["time"] - SETTLING_SECONDS)
        elif known["crc_ok"] is not False:
            self._packets.append(known)
            self._count(known)

    def _settle(self, before: float) -> None:
        while self._losses and self._losses[0]["time"] < before:
            loss = self._losses.popleft()
            if not any(_covers(packet, loss) for packet in list(self._packets)):
                self._count(loss)

    def _count(self, known: Metadata) -> None:
        if group := next((group for group in self._groups if group.takes(known)), None):
            group.add(known)
        elif len(self._groups) < MOST_GROUPS:
            self._groups.append(group := Group(known))
            group.add(known)

    def _plan(self, centre: float | None) -> str | None:
        """The smallest that holds all that was decoded."""
        decoded = [group for group in self._groups if "reason" not in group.first]
        fitting = [
            (len(channels), name)
            for name, channels in named_plans().items()
            if centre and decoded and all(any(group.is_on(c, centre) for c in channels) for group in decoded)
        ]
        return min(fitting)[1] if fitting else None

    def summary(self, centre: float | None) -> str:
        self._settle(float("inf"))
        if not self._groups:
            return "nothing was heard"
        shown = sorted(self._groups, key=lambda group: ("reason" in group.first, -group.count))[:MOST_SHOWN]
        lines = ["on the air, with the options for decode or rx:"]
        lines += [
            line for group in sorted(shown, key=lambda group: group.offset) for line in group.lines(centre)
        ]
        lines += [f"  and {len(self._groups) - MOST_SHOWN} more"] * (len(self._groups) > MOST_SHOWN)
        lines += [f"--plan {plan} receives all that was decoded"] if (plan := self._plan(centre)) else []
        return "\n".join(lines)
