"""What to listen for: one channel, a plan, or anything. Recordings and radios are received through these."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .. import checks
from ..band.channel import PlanChannel
from ..band.plan import describe_missing, held
from ..band.receiver import band_rx
from ..band.scanner import scan_rx
from ..band.survey import Signal, merge
from ..band.survey_summary import summarise
from ..lora.receiver import lora_rx
from ..lora.settings import receiver_preset
from ..losses import Losses
from ..lrfhss.receiver import lrfhss_rx
from ..lrfhss.settings import DEFAULT_PRESET, LRFHSS_PRESETS
from ..radios import tuning
from ..radios.radio import Tuning
from ..stream.receiver_block import AnyReceiver

log = logging.getLogger(__name__)

SUGGESTIONS = {
    "lr-fhss": [
        "--phy lora, if it holds LoRa",
        "--swap-iq, if I and Q are swapped",
        "--sync-word 12AD101B, RadioLib's default",
        "--max-drift 1500, for a satellite above 1 GHz",
    ],
    "lora": [
        "--phy lr-fhss, if it holds LR-FHSS",
        "--invert-iq for a downlink, or --swap-iq if I and Q are swapped",
        "another --bandwidth, --sf 5,6 or --implicit-header",
        "--frequency-offset, if the channel is not at the centre",
    ],
}


@dataclass(frozen=True)
class Input:
    """The samples that a receiver is given."""

    sample_rate: float
    centre: float | None
    antennas: int = 1
    live: bool = False


@dataclass
class Findings:
    packets: int = 0
    losses: Losses = field(default_factory=Losses)
    signals: list[Signal] = field(default_factory=list)  # these two are a scan's
    missed_signals: int = 0


class Mode:
    """A subclass has the `settings` of its receiver block."""

    needs_centre = False
    # These two are of the channel, if it has just one.
    phy: str | None = None
    frequency: float | None = None

    def sample_rate_for(self, driver: str) -> float:
        return tuning.lowest_rate(driver)

    def tuning_at(self, sample_rate: float) -> Tuning:
        """Where to tune a radio, if the user has not said."""
        raise NotImplementedError

    def offset_in(self, signal: Input) -> float:
        """Of the frequency from which its packets' offsets count."""
        return 0.0

    def why_not_held(self, signal: Input, name: str) -> str | None:
        """None if the input of this name holds something to listen to."""
        return None

    def check(self, signal: Input) -> None:
        """Refuses bad settings before anything is read or written."""
        self.receiver_for(signal)

    def receiver_for(self, signal: Input) -> AnyReceiver:
        raise NotImplementedError

    def metadata_for(self, signal: Input) -> dict[str, Any]:
        """What its block cannot know of a packet."""
        return {}

    def gather(self, receiver: Any, findings: Findings) -> None:
        """Takes what its block has learnt, once that has ended."""

    def conclusion(self, findings: Findings, doubt: str | None, is_complete: bool) -> str | None:
        """What to tell the user. `doubt` is what looks wrong with the input, if anything."""
        if findings.packets or not is_complete:
            return findings.losses.blame_interference(nothing_arrived=False)
        lines = [
            f"no packet found; {self._advice(findings.losses, doubt)}",
            findings.losses.blame_interference(nothing_arrived=True),
            "`lorafhss scan` needs no settings",
        ]
        return "\n".join(filter(None, lines))

    def _advice(self, losses: Losses, doubt: str | None) -> str:
        raise NotImplementedError


@dataclass
class ChannelMode(Mode):
    phy: str = "lr-fhss"
    settings: Mapping[str, Any] = field(default_factory=dict)
    frequency: float | None = None
    offset: float | None = None  # from the input's centre, in place of what the frequency gives
    width: float | None = None  # to keep clear of a radio's DC spike

    @property
    def _width(self) -> float:
        if self.phy == "lora":
            usual = {"bandwidth_hz": 125e3, **receiver_preset(self.settings.get("preset")), **self.settings}
        else:
            usual = dict(LRFHSS_PRESETS[DEFAULT_PRESET])
        return self.width or usual["bandwidth_hz"]

    def sample_rate_for(self, driver: str) -> float:
        return tuning.rate_for_channel(driver, self._width)

    def tuning_at(self, sample_rate: float) -> Tuning:
        if self.frequency is None:
            raise ValueError("give --frequency, or --plan")
        return tuning.beside_dc(
            checks.number("frequency", self.frequency, 1e6, 1e11), self._width, sample_rate
        )

    def offset_in(self, signal: Input) -> float:
        if self.offset is not None:
            return self.offset
        return self.frequency - signal.centre if self.frequency and signal.centre else 0.0

    def why_not_held(self, signal: Input, name: str) -> str | None:
        """A wrong `offset` is left for the receiver to refuse."""
        if self.offset is not None or abs(self.offset_in(signal)) <= abs(signal.sample_rate) / 2:
            return None
        low, high = (((signal.centre or 0) + side * signal.sample_rate / 2) / 1e6 for side in (-1, 1))
        asked = (self.frequency or 0) / 1e6
        return f"{name} holds {low:.7g} to {high:.7g} MHz, and not --frequency {asked:.7g} MHz"

    def check(self, signal: Input) -> None:
        self.receiver_for(signal if signal.live else Input(signal.sample_rate, None, signal.antennas))

    def receiver_for(self, signal: Input) -> AnyReceiver:
        return (lora_rx if self.phy == "lora" else lrfhss_rx)(
            signal.sample_rate,
            antennas=signal.antennas,
            live=signal.live,
            frequency_offset=self.offset_in(signal),
            **self.settings,
        )

    def metadata_for(self, signal: Input) -> dict[str, Any]:
        frequency = self.frequency or (signal.centre and signal.centre + self.offset_in(signal))
        return {"frequency_hz": frequency} if frequency else {}

    def _advice(self, losses: Losses, doubt: str | None) -> str:
        usual = "\n  ".join(["check the sample rate, and try", *SUGGESTIONS[self.phy]])
        if not (heard := losses.explain(self.settings.get("ldro") is not None)):
            return doubt or usual
        # An LR-FHSS header survives a mirroring or a slightly wrong rate, which puts its hops elsewhere.
        return f"{heard}\nOtherwise {usual}" if self.phy == "lr-fhss" and losses.has("crc") else heard


@dataclass
class PlanMode(Mode):
    channels: Sequence[PlanChannel]
    settings: Mapping[str, Any] = field(default_factory=dict)
    needs_centre = True

    def sample_rate_for(self, driver: str) -> float:
        return tuning.rate_for_plan(driver, self.channels)

    def tuning_at(self, sample_rate: float) -> Tuning:
        return tuning.tuning_for_plan(self.channels, sample_rate)

    def _held(self, signal: Input) -> list[PlanChannel]:
        return held(self.channels, signal.centre or 0, signal.sample_rate)

    def _missing(self, signal: Input) -> str | None:
        return describe_missing(self.channels, signal.centre or 0, signal.sample_rate)

    def why_not_held(self, signal: Input, name: str) -> str | None:
        return None if self._held(signal) else f"{name}: {self._missing(signal)}"

    def check(self, signal: Input) -> None:
        if signal.live and not self._held(signal):
            raise ValueError(self._missing(signal))
        if self._held(signal):
            self._block(signal)

    def _block(self, signal: Input) -> AnyReceiver:
        arguments: Any = signal.sample_rate, signal.centre or 0, self._held(signal)
        return band_rx(*arguments, antennas=signal.antennas, live=signal.live, **self.settings)

    def receiver_for(self, signal: Input) -> AnyReceiver:
        if missing := self._missing(signal):
            log.warning("%s", missing)
        return self._block(signal)

    def _advice(self, losses: Losses, doubt: str | None) -> str:
        if losses.has("sync_word"):
            return "some frames had another network's sync word; try --phy lora with their --frequency"
        return losses.explain() or doubt or "check the sample rate and the centre, and try --swap-iq"


@dataclass
class ScanMode(Mode):
    settings: Mapping[str, Any] = field(default_factory=dict)

    def tuning_at(self, sample_rate: float) -> Tuning:
        raise ValueError("give a file, or --frequency for a radio")

    def receiver_for(self, signal: Input) -> AnyReceiver:
        return scan_rx(
            signal.sample_rate, signal.centre, antennas=signal.antennas, live=signal.live, **self.settings
        )

    def gather(self, receiver: scan_rx, findings: Findings) -> None:
        merge(findings.signals, receiver.signals())
        findings.missed_signals += receiver.missed_signals()

    def conclusion(self, findings: Findings, doubt: str | None, is_complete: bool) -> str:
        if doubt and is_complete and not findings.packets:
            return doubt
        return summarise(findings.signals, findings.missed_signals)
