"""The CPU's time and the memory of whole plans and of `scan`, beside ten receivers wired by hand."""

import argparse
import resource
import shlex
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, lorafhss
from scorecard import LORAFHSS, score

EU868_CENTRE, EU868_RATE = 867.8e6, 2e6


def ten_receivers(path: str) -> None:
    """EU868 from the single-channel blocks, which every release has."""
    graph, source = gr.top_block(), blocks.file_source(8, path)
    offsets = [hertz - EU868_CENTRE for hertz in range(867_100_000, 868_500_001, 200_000)]
    for receiver in [
        *(lorafhss.lora_rx(EU868_RATE, frequency_offset=offset) for offset in offsets),
        lorafhss.lora_rx(EU868_RATE, frequency_offset=offsets[-2], bandwidth_hz=250e3, sf=7),
        lorafhss.lrfhss_rx(EU868_RATE),
    ]:
        graph.connect(source, receiver)
    graph.run()


def idle(name: str, rate: float, centre: float, seconds: int) -> None:
    from gnuradio.lorafhss.band.receiver import make_receiver
    from gnuradio.lorafhss.band.scanner import make_scanner

    receiver = make_scanner(rate) if name == "scan" else make_receiver(rate, centre, name)
    rng, spent, packets, peaks = np.random.default_rng(1), 0.0, 0, []
    for _ in range(seconds):
        samples, started = (
            rng.standard_normal((1, 2 * int(rate)), np.float32).view(np.complex64),
            time.process_time(),
        )
        packets += sum(report.kind == "packet" for report in receiver.push(samples))
        spent += time.process_time() - started
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
    memory = f"{peaks[seconds // 10]} MB after a tenth and {peaks[-1]} MB at the end"
    print(f"{name}, {seconds} s of noise: {packets} packets, {spent / seconds:.0%} of a core, {memory}")


def beside(peer: str) -> None:
    ours = f"{LORAFHSS} decode {{files}} --plan EU868 --json"
    theirs = f"{shlex.join([peer, str(Path(__file__)), 'ten', '--file'])} {{files}}"
    for load in (0.1, 60):
        new, old = (
            score(f"plan --load {load}", command, 9001, "field_score.py") for command in (ours, theirs)
        )
        print(
            f"--load {load}: {new['cpu_s'] / old['cpu_s']:.2f} of the ten receivers' {old['cpu_s']} s",
            new,
            flush=True,
        )


IDLE = {
    "EU868": (EU868_RATE, EU868_CENTRE),
    "scan": (EU868_RATE, EU868_CENTRE),
    "US915:2": (2e6, 904.6e6),
    "US915": (16e6, 908.6e6),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["idle", "beside", "ten", *IDLE])
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--peer", default=sys.executable, help="a Python that has another build")
    parser.add_argument("--file")
    args = parser.parse_args()
    if args.case == "idle":  # each in a process of its own, for its memory
        for case in IDLE:
            subprocess.run([sys.executable, __file__, case, "--seconds", str(args.seconds)], check=True)
    elif args.case == "beside":
        beside(args.peer)
    elif args.case == "ten":
        ten_receivers(args.file)
    else:
        idle(args.case, *IDLE[args.case], args.seconds)
