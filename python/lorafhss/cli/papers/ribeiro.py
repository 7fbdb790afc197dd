"""Ribeiro's two-ray model over the Guamá, with and without the mobility term."""

import itertools
from typing import Any

import numpy as np

from ...plots.propagation import draw_losses
from ...propagation.path_loss import nulls, path_losses
from .report import Report

# The water's level below the bank, and the deep fade that the dissertation reports.
TIDES = {"high": (-1.0, 1000), "low": (-3.3, 1200)}
# The mean loss that it measured over the route at SF7.
MEASURED_DB = {("high", "v"): 116.1, ("high", "h"): 123.3, ("low", "v"): 114.4, ("low", "h"): 125.0}
MODELS = "free-space", "two-ray", "two-ray-mobility"
COLUMNS = [
    ("tide", "Tide", ""),
    ("polarization", "Pol.", ""),
    ("reported_fade", "Reported fade (m)", "d"),
    ("two-ray", "Two-ray null", ".0f"),
    ("two-ray-mobility", "With mobility", ".0f"),
    ("measured_db", "Measured mean (dB)", ".1f"),
    ("model_db", "Two-ray mean", ".1f"),
]


def reproduce(report: Report) -> None:
    distances, table = np.linspace(70, 1400, 26_601), []
    with report.figure("curves", 2, 2) as axes:
        for panel, (tide, polarization) in zip(axes, itertools.product(TIDES, "vh"), strict=True):
            level, fade = TIDES[tide]
            link: dict[str, Any] = {
                "tx_height": 13.3,
                "rx_height": 10,
                "tide": level,
                "polarization": polarization,
            }
            losses = path_losses(distances, MODELS, **link)
            draw_losses(panel, distances, losses)
            panel.set_title(f"{tide.capitalize()} tide, {polarization.upper()} polarization", fontsize=10)
            means = {
                "measured_db": MEASURED_DB[tide, polarization],
                "model_db": losses["two-ray"][distances <= 1300].mean(),
            }
            farthest = {model: distances[nulls(distances, losses[model])[0]] for model in MODELS[1:]}
            table.append(
                {"tide": tide, "polarization": polarization, "reported_fade": fade, **farthest, **means}
            )
    report.table("The farthest null within 1400 m, and the mean loss", COLUMNS, table)
    report.note(
        "Both heights are taken from the bank; no reading of them gives both reported fades. The measured "
        "losses include the equipment's. The measurements are not available, so the dissertation's RMSE "
        "cannot be checked."
    )
