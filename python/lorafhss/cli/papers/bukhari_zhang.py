"""Bukhari and Zhang's thresholds and capacities, measured on our receiver."""

from ...plots.studies import draw_curves
from ...studies.capacity import TARGET, capacity_study
from ...studies.sensitivity import sensitivity_study
from ...studies.statistics import Row, crossing
from .report import Report

# For DR8 and DR9: the SNR in dB, and the capacity in kbit/s, at 90% delivery.
PUBLISHED = {
    "awgn": ((-20, 3.52), (-17, 2.74)),
    "etu": ((-20, 3.22), (-16, 2.25)),
    "ntn-tdl-d": ((-21, 3.51), (-19, 2.73)),
}
COLUMNS = [
    ("channel", "Channel  ", ""),
    ("dr", "DR", "d"),
    ("published_db", "Paper (dB)", ".1f"),
    ("threshold_db", "Ours (dB)", ".1f"),
    ("published_kbps", "Paper (kbit/s)", ".2f"),
    ("capacity_kbps", "Ours (kbit/s)", ".2f"),
]
QUICK_LOADS, FULL_LOADS = (1500, 2500, 4000), range(1000, 4501, 250)


def load_curve(report: Report, channel: str, antennas: int, data_rate: int) -> list[Row]:
    """Adds greater loads if delivery has not yet fallen below 90%."""
    loads = list(FULL_LOADS if report.full else QUICK_LOADS)
    settings = {"dr": data_rate, "channel": channel, "antennas": antennas, "scenes": 5 if report.full else 1}
    while (rows := report.sweep("capacity", capacity_study, loads, **settings))[-1][
        "delivery_ratio"
    ] >= TARGET:
        loads.append(loads[-1] + 1000)
    return rows


def reproduce(report: Report) -> None:
    table, sensitivities, capacities = [], [], []
    for channel, published in PUBLISHED.items():
        antennas = 1 if channel == "awgn" else 2
        for data_rate, (threshold, kbps) in zip((8, 9), published, strict=True):
            snrs = range(-31, -23) if data_rate == 8 else range(-27, -19)
            size = {"packets": 1000 if report.full else 20, "normalise": True}
            weak = report.sweep(
                "sensitivity",
                sensitivity_study,
                snrs,
                dr=data_rate,
                channel=channel,
                antennas=antennas,
                **size,
            )
            crowded = load_curve(report, channel, antennas, data_rate)
            ratios = [row["delivery_ratio"] for row in crowded]
            offered = [
                row["goodput_bits_per_s"] / max(ratio, 1e-9) / 1e3
                for row, ratio in zip(crowded, ratios, strict=True)
            ]
            limit = crossing(offered, ratios, TARGET)
            ours = {"threshold_db": weak[0]["threshold_db"], "capacity_kbps": limit and limit * TARGET}
            table.append(
                {
                    "channel": channel,
                    "dr": data_rate,
                    "published_db": threshold,
                    "published_kbps": kbps,
                    **ours,
                }
            )
            sensitivities += weak
            capacities += crowded
    report.table("SNR threshold and capacity at 90% delivery", COLUMNS, table)
    report.note(
        "The paper sends recorded packets, and we synthetic ones. Both use two antennas in fading. "
        "Our fading has a Doppler of 5 Hz, and the satellite's shift is taken as compensated."
    )
    with report.figure("figures", 1, 2) as axes:
        draw_curves(
            axes[0],
            sensitivities,
            ("dr", "channel", "snr_db"),
            "snr_db",
            {"delivery_ratio": ""},
            "One packet at a time",
        )
        draw_curves(
            axes[1],
            capacities,
            ("dr", "channel", "packets"),
            "packets",
            {"delivery_ratio": ""},
            "Ten-second scenes",
        )
