"""A device under test that hears the test USRP's pipe. It drops every third frame, and is untidy.

python scripted_device.py PIPE [FRAMES, after which it goes silent] [exit]
"""

import itertools
import os
import sys

import numpy as np
from gnuradio.lorafhss.lora.receiver import make_receiver

pipe, limit, *then = [*sys.argv[1:], "1e9"]
receiver, numbers = make_receiver(1e6, sf=7, frequency_offset=92e3), itertools.count(1)
STYLES = (
    lambda payload: payload.hex(),
    lambda payload: f"[SX1262] Data: {payload.hex(' ').upper()} RSSI -71 dBm",
    lambda payload: ", ".join(f"0x{byte:X}" for byte in payload),
)
with open(pipe, "rb") as air:  # noqa: PTH123
    while chunk := air.read(8 * 4096):
        for report in receiver.push(np.frombuffer(chunk, np.complex64)[None]):
            if report.kind != "packet":
                continue
            if (number := next(numbers)) > float(limit):
                if "exit" in then:
                    os.close(1)  # it reads on, or the radio's pipe would break
                    then.clear()
                continue
            sys.stdout.buffer.write(b"\xff\xfeboot 00 dead beef\r\n\n")
            for _ in range(0 if number % 3 == 1 else 1 + (number % 4 == 0)):
                sys.stdout.buffer.write(STYLES[number // 3 % 3](report.payload).encode() + b"\r\n")
            sys.stdout.flush()
