"""What a transmitter can be told, and the regional data rates."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import _core, checks

SYMBOL_RATE: float = _core.lrfhss.symbol_rate
LORAWAN_SYNC_WORD = 0x2C0F7995
DEFAULT_PRESET = "EU868 DR8"

LRFHSS_PRESETS: Mapping[str, Mapping[str, Any]] = MappingProxyType(
    {
        name: MappingProxyType(
            {"code_rate": rate, "headers": headers, "bandwidth_hz": width, "grid_hz": grid}
        )
        for name, rate, headers, width, grid in [
            ("EU868 DR8", "1/3", 3, 136_719, 3_906),
            ("EU868 DR9", "2/3", 2, 136_719, 3_906),
            ("EU868 DR10", "1/3", 3, 335_938, 3_906),
            ("EU868 DR11", "2/3", 2, 335_938, 3_906),
            ("US915 DR5", "1/3", 3, 1_523_438, 25_391),
            ("US915 DR6", "2/3", 2, 1_523_438, 25_391),
            ("AU915 DR7", "1/3", 3, 1_523_438, 25_391),
        ]
    }
)
# No two regions use the same number for LR-FHSS.
PRESET_OF_DATA_RATE = {int(name.partition("DR")[2]): name for name in LRFHSS_PRESETS}


@dataclass(frozen=True)
class Settings:
    """`hop_sequence_id` and `device_offset` are drawn afresh for each packet when they are None."""

    code_rate: str
    headers: int
    bandwidth_hz: float
    grid_hz: float
    hopping: bool = True
    hop_sequence_id: int | None = None
    device_offset: int | None = 0
    sync_word: int | str = LORAWAN_SYNC_WORD

    def __post_init__(self) -> None:
        self.hops(b"\0", np.random.default_rng(0))

    @classmethod
    def of(cls, preset: str, **changes: Any) -> "Settings":
        return cls(**{**LRFHSS_PRESETS[checks.choice("preset", preset, LRFHSS_PRESETS)], **changes})

    def overridden(self, metadata: Mapping[str, Any]) -> "Settings":
        """These settings, changed by the `preset` and then the other keys of a PDU's metadata."""
        changes = {field.name: metadata[field.name] for field in fields(self) if field.name in metadata}
        if "preset" in metadata:
            changes = {
                **LRFHSS_PRESETS[checks.choice("preset", metadata["preset"], LRFHSS_PRESETS)],
                **changes,
            }
        return replace(self, **changes) if changes else self

    @property
    def header(self) -> _core.lrfhss.Header:
        return _core.lrfhss.Header(
            str(self.code_rate),
            checks.number("bandwidth_hz", self.bandwidth_hz),
            checks.number("grid_hz", self.grid_hz),
            checks.flag("hopping", self.hopping),
        )

    def draw(self, rng: np.random.Generator) -> tuple[int, int]:
        """A packet's hop sequence and device offset."""
        header, sequence, offset = self.header, self.hop_sequence_id, self.device_offset
        reach = header.grid_subcarriers // 2
        return (
            checks.integer(
                "hop_sequence_id", rng.integers(header.hop_sequences) if sequence is None else sequence
            ),
            checks.integer("device_offset", rng.integers(-reach, reach) if offset is None else offset),
        )

    def hops(self, payload: bytes, rng: np.random.Generator) -> list[_core.lrfhss.Hop]:
        headers, sync_word = checks.integer("headers", self.headers), checks.sync_word(self.sync_word, 32)
        return _core.lrfhss.build_frame(payload, self.header, headers, *self.draw(rng), sync_word)


def check_channel_fits(bandwidth_hz: float, sample_rate: float) -> float:
    if checks.sample_rate(sample_rate) < bandwidth_hz - 1:
        raise ValueError(
            f"sample_rate must be {bandwidth_hz:.0f} to {_core.max_sample_rate:.0f} Hz "
            f"to hold this channel, not {sample_rate:.0f}"
        )
    return float(sample_rate)
