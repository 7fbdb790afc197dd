"""A receiver for the scorers that gets a file as fast as a radio would give it, and may not hold it up."""

import argparse
import json
import sys

from gnuradio import blocks, gr, lorafhss

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("rate", type=float)
    parser.add_argument("--lora", type=json.loads, help="its settings as JSON; default: LR-FHSS")
    args = parser.parse_args()
    receiver = (lorafhss.lora_rx if args.lora else lorafhss.lrfhss_rx)(
        args.rate, live=True, **args.lora or {}
    )
    receiver.set_log_level("error")  # its warnings of overload would go to standard output
    graph = gr.top_block()
    graph.connect(blocks.file_source(8, args.file), blocks.throttle(8, args.rate), receiver)
    graph.msg_connect(receiver, "packets", lorafhss.json_sink("/dev/stdout"), "pdus")
    graph.run()
    print(f"shed {receiver.shed_work()}, dropped {receiver.dropped_samples()}", file=sys.stderr)
