"""The headers that gave no packet, and what to try."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from .packet import Packet

MOST_LINES = 8
CAUSES = {
    "crc": "failed the CRC",
    "errors": "had too many errors to trust without a CRC",
    "sync_word": "had another sync word than the one asked for",
    "code_rate": "had a code rate that cannot be decoded, such as long interleaving",
    "truncated": "ran past the end of the recording",
}


def _settings(header: Mapping[str, Any]) -> str:
    width = f"{header['bandwidth_hz'] / 1e3:.4g} kHz"
    rate = header["code_rate"] if "/" not in header["code_rate"] else f"rate {header['code_rate']}"
    if header["phy"] == "lora":
        return f"SF{header['sf']}, {width}, {rate}, sync word {header['sync_word']}"
    return f"{width}, {rate}"


class Losses:
    """Counts a receiver's `lost` diagnostics by their reason and settings."""

    def __init__(self) -> None:
        self._counts = Counter[tuple[str, str]]()
        self._strongest: dict[tuple[str, str], Mapping[str, Any]] = {}

    def add(self, diagnostic: Packet) -> None:
        header = diagnostic.metadata
        if header["event"] == "lost":
            self._counts[kind := (header["reason"], _settings(header))] += 1
            self._strongest[kind] = max(self._strongest.get(kind, header), header, key=lambda h: h["snr_db"])

    def has(self, reason: str) -> bool:
        return any(kind[0] == reason for kind in self._counts)

    def _advice(self, header: Mapping[str, Any], ldro_is_given: bool) -> str:
        reason = header["reason"]
        if reason == "sync_word":
            return f"try --sync-word {header['sync_word'][2:].upper()}"
        if reason == "code_rate":
            return "set the sender to a plain rate, 4/5 to 4/8"
        if reason == "truncated":
            return "record for longer"
        if ldro_is_given:
            return "try without --ldro"
        if header.get("implicit_header"):
            return "check --payload-bytes, --code-rate and --no-crc"
        causes = (
            "weak, collided or clipped"
            if header["phy"] == "lora"
            else "weak, collided or partly out of the band"
        )
        return f"the signal may be {causes}" + (
            "; --report-failed shows the payloads" if reason == "crc" else ""
        )

    def explain(self, ldro_is_given: bool = False) -> str | None:
        if not self._counts:
            return None
        total = sum(self._counts.values())
        lines = [f"{total} header{'s were' if total > 1 else ' was'} heard"]
        for kind, count in self._counts.most_common(MOST_LINES):
            header = self._strongest[kind]
            heard = f"{count} ({kind[1]}; SNR up to {header['snr_db']:.0f} dB)"
            lines.append(f"{heard} {CAUSES[kind[0]]}: {self._advice(header, ldro_is_given)}")
        return "\n  ".join(lines)
