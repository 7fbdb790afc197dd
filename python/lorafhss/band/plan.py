"""A plan, however it is given, and the part of it that an input holds."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .. import checks
from ..units import parse_number
from .channel import PlanChannel, merged
from .global_conf import GlobalConf
from .named_plans import MESHTASTIC_REGIONS, REGIONS, REGIONS_WITH_SUB_BANDS, named_plans

Plan = str | os.PathLike[str] | Iterable[float | Mapping[str, Any]]
MAX_CHANNELS, MOST_NAMED = 256, 8
PLAN_NAMES = (
    f"{', '.join([*REGIONS, *REGIONS_WITH_SUB_BANDS])}, a sub-band such as US915:2, or Meshtastic:REGION"
)


def named_plan(name: str) -> list[PlanChannel] | None:
    return {key.lower(): plan for key, plan in named_plans().items()}.get(name.lower())


def listed_plan(text: str) -> list[PlanChannel] | None:
    """From frequencies such as "868.1M,868.3M". None if it starts with no number, or is a file's name."""
    entries = text.split(",")
    if parse_number(entries[0]) is None:
        return None
    with contextlib.suppress(OSError):  # a long list is too long for a file's name
        if Path(text).exists():
            return None
    channels = []
    for number, entry in enumerate(entries, 1):
        name = f"channel {number} of the plan"
        if (frequency := parse_number(entry)) is None:
            raise ValueError(f"{name} must be a frequency such as 868.1M, not {entry!r}")
        if doubt := checks.frequency_doubt(name, frequency):
            raise ValueError(doubt)
        channels.append(PlanChannel(checks.number(name, frequency, 1e6, 1e11)))
    return channels


def _by_name(name: str) -> list[PlanChannel]:
    if channels := named_plan(name) or listed_plan(name):
        return channels
    if Path(name).exists() or Path(name).suffix:
        return GlobalConf(Path(name)).channels()
    if name.lower().startswith("meshtastic"):
        raise ValueError(
            f"the plan must be Meshtastic:REGION with one of {', '.join(MESHTASTIC_REGIONS)}, not {name!r}"
        )
    raise ValueError(
        f"the plan must be a global_conf.json, frequencies such as 868.1M,868.3M, {PLAN_NAMES}, not {name!r}"
    )


def channels_of(plan: Plan) -> list[PlanChannel]:
    if isinstance(plan, str):
        channels = _by_name(plan)
    elif isinstance(plan, os.PathLike):
        channels = GlobalConf(Path(plan)).channels()
    elif not isinstance(plan, Iterable) or isinstance(plan, Mapping):
        raise ValueError(f"the plan must be a name, a file or a list of channels, not {type(plan).__name__}")
    else:
        channels = []
        for number, entry in enumerate(plan, 1):
            try:
                channels.append(entry if isinstance(entry, PlanChannel) else PlanChannel.of(entry))
            except ValueError as error:
                raise ValueError(f"channel {number} of the plan: {error}") from None
    return within_limit(channels)


def within_limit(channels: list[PlanChannel]) -> list[PlanChannel]:
    if not 0 < len(channels := merged(channels)) <= MAX_CHANNELS:
        raise ValueError(f"a plan must have 1 to {MAX_CHANNELS} channels, not {len(channels)}")
    return channels


def span(channels: Iterable[PlanChannel]) -> tuple[float, float]:
    lows, highs = zip(*(channel.edges for channel in channels), strict=True)
    return min(lows), max(highs)


def held(channels: Sequence[PlanChannel], centre: float, sample_rate: float) -> list[PlanChannel]:
    return [c for c in channels if abs(c.frequency_hz - centre) + c.bandwidth_hz / 2 <= sample_rate / 2]


def describe_missing(channels: Sequence[PlanChannel], centre: float, sample_rate: float) -> str | None:
    inside = held(channels, centre, sample_rate)
    low, high = ((centre + side * sample_rate / 2) / 1e6 for side in (-1, 1))
    holds = f"the input holds {low:.7g} to {high:.7g} MHz"
    if not inside:
        return "{}, and no channel of the plan, which spans {:.7g} to {:.7g} MHz".format(
            holds, *(edge / 1e6 for edge in span(channels))
        )
    if not (missing := [str(channel) for channel in channels if channel not in inside]):
        return None
    more = f" and {len(missing) - MOST_NAMED} more" if len(missing) > MOST_NAMED else ""
    return f"{holds}, so these channels are left out: {', '.join(missing[:MOST_NAMED])}{more}"
