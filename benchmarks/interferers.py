"""Feeds each receiver one interferer alone, at 250 kS/s, and counts the false packets and the CPU's time."""

import time
from collections.abc import Iterator

import numpy as np
from gnuradio import lorafhss
from gnuradio.lorafhss.channels.interference import KINDS
from gnuradio.lorafhss.channels.noise import NoiseSettings
from gnuradio.lorafhss.lora import receiver as lora
from gnuradio.lorafhss.lrfhss import receiver as lrfhss
from gnuradio.lorafhss.studies.interferers import NamedInterferer
from tables import Options, Row

RATE, PIECE_SECONDS = 250e3, 5


def listen(kind: str, seconds: int, inr_db: float = 30) -> Row:
    """The interferer moves to a new frequency every few seconds."""
    receivers = {"LoRa, all SFs": lora.make_receiver(RATE), "LR-FHSS": lrfhss.make_receiver(RATE, threads=1)}
    packets, cpu, rng = dict.fromkeys(receivers, 0), dict.fromkeys(receivers, 0.0), np.random.default_rng(1)
    for _ in range(pieces := max(1, seconds // PIECE_SECONDS)):
        air = lorafhss.add_noise(
            np.zeros((1, int(PIECE_SECONDS * RATE))), RATE, snr_db=0, bandwidth_hz=125e3, seed=rng
        )
        air = NamedInterferer(kind, inr_db).draw(NoiseSettings(RATE, 0, 125e3), 1, rng).process(list(air))
        for name, receiver in receivers.items():
            started = time.process_time()
            packets[name] += sum(report.kind == "packet" for report in receiver.push(air))
            cpu[name] += time.process_time() - started
    return kind, sum(packets.values()), *(f"{spent / pieces / PIECE_SECONDS:.1%}" for spent in cpu.values())


def interferers_alone(options: Options) -> Iterator[Row]:
    yield "Interferer", "False packets", "LoRa's share of a core, for six SFs", "LR-FHSS's"
    for kind in KINDS:
        yield listen(kind, options.count(300))
