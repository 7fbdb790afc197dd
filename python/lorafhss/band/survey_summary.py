"""A scan's signals in words, with what would receive them."""

from collections.abc import Sequence

from ..losses import CAUSES
from ..lrfhss.settings import LORAWAN_SYNC_WORD
from .channel import PlanChannel
from .named_plans import named_plans
from .survey import SAME_CHANNEL, Signal, position

MOST_SHOWN = 40
OUTCOMES = CAUSES | {"header": "had no readable header, so it may be implicit", None: "decoded"}


def _is_on(signal: Signal, channel: PlanChannel) -> bool:
    return bool(
        channel.phy == signal["phy"]
        and abs(position(signal) - channel.frequency_hz) < SAME_CHANNEL * channel.bandwidth_hz
        and channel.sync_word == int(signal["sync_word"], 16)
        and (channel.phy != "lora" or abs(channel.bandwidth_hz - signal["bandwidth_hz"]) < 1)
        and signal["sf"] in (None, *channel.sf)
        and not signal["invert_iq"]
    )


def plan_for(signals: Sequence[Signal]) -> str | None:
    """The name of the smallest plan that holds all that was decoded."""
    decoded = [signal for signal in signals if not signal["reason"]]
    fitting = [
        (len(channels), name)
        for name, channels in named_plans().items()
        if decoded and all(any(_is_on(signal, channel) for channel in channels) for signal in decoded)
    ]
    return min(fitting)[1] if fitting else None


def _options(signal: Signal) -> str:
    kilohertz = round(position(signal) / 1e3)
    options = [
        f"--frequency {kilohertz / 1e3:.3f}M"
        if signal["frequency_hz"]
        else f"--frequency-offset {kilohertz}k"
    ]
    if signal["phy"] == "lora":
        options.append(f"--phy lora --sf {signal['sf']} --bandwidth {signal['bandwidth_hz'] / 1e3:.4g}k")
        if signal["invert_iq"]:
            options.append("--invert-iq")
        if signal["reason"] == "header":
            options.append("--implicit-header --payload-bytes N")
    elif int(signal["sync_word"], 16) != LORAWAN_SYNC_WORD:
        options.append(f"--sync-word {signal['sync_word'][2:]}")
    return " ".join(options)


def _describe(signal: Signal) -> str:
    kilohertz = round(position(signal) / 1e3)
    place = f"{kilohertz / 1e3:.3f} MHz" if signal["frequency_hz"] else f"{kilohertz:+} kHz"
    name = f"LoRa SF{signal['sf']}" if signal["phy"] == "lora" else "LR-FHSS"
    polarity = ", inverted" if signal["invert_iq"] else ""
    return (
        f"{place}: {name}{polarity}, {signal['bandwidth_hz'] / 1e3:.4g} kHz, "
        f"sync word {signal['sync_word']}, SNR up to {signal['snr_db']:.0f} dB: "
        f"{signal['count']} {OUTCOMES[signal['reason']]}"
    )


def summarise(signals: Sequence[Signal], missed: int = 0) -> str:
    """`missed` is how many more there was no room to follow."""
    lines = ["on the air, with the options for decode or rx:" if signals else "nothing was heard"]
    shown = sorted(signals, key=lambda signal: (bool(signal["reason"]), -signal["count"]))[:MOST_SHOWN]
    for signal in sorted(shown, key=position):
        lines += [f"  {_describe(signal)}", f"      {_options(signal)}"]
    if len(signals) > MOST_SHOWN:
        lines.append(f"  and {len(signals) - MOST_SHOWN} more")
    if plan := plan_for(signals):
        lines.append(f"--plan {plan} receives all that was decoded")
    if missed:
        lines.append(
            f"there was no room to follow {missed} more LoRa signals; fewer bandwidths would make some"
        )
    return "\n".join(lines)
