"""PyPI's `lrfhss` on a file at 250 kS/s, at its best: told the data rate, and given one packet at a time."""

import argparse
import contextlib
import json
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # waiting threads would count as its CPU time

import lrfhss
import numpy as np
from scipy import signal

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file")
parser.add_argument("--dr", type=int, required=True)
parser.add_argument("--packets", type=int, required=True, help="each in an equal part of the file")
args = parser.parse_args()

with contextlib.redirect_stdout(sys.stderr):
    lrfhss.retune_dr(args.dr, sync_word="2C0F7995")
    parts = np.split(np.fromfile(args.file, np.complex64), args.packets)
    heard = [packet for part in parts for packet in lrfhss.decode(signal.resample_poly(part, 2, 3))]
for packet in heard:
    if packet["crc"]:
        print(json.dumps({"payload": bytes(packet["bytes"]).hex(), "crc_ok": True}))
