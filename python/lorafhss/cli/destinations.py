"""Where `decode` and `rx` send their packets."""

import argparse
import contextlib
import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..contents.summary import summarise
from ..outputs.forwarder import Forwarder
from ..outputs.json_lines import JsonLines, packet_row
from ..outputs.pcap import Pcap
from ..outputs.sink import Output
from ..packet import Packet
from .options import add_json, number, output_file
from .output import Column, StandardOutput, Table, packet_columns

log = logging.getLogger(__name__)


def add_destination_options(
    parser: argparse.ArgumentParser, forwarding: bool = True
) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("output")
    add_json(group)
    group.add_argument("--contents", action="store_true", help="add what LoRaWAN and Meshtastic frames say")
    group.add_argument("--keys", type=Path, metavar="FILE", help="the same, checked and decrypted with these")
    group.add_argument("--jsonl", type=output_file, metavar="FILE", help="append the packets as JSON lines")
    group.add_argument(
        "--pcap", type=output_file, metavar="FILE", help="append them to a capture for Wireshark"
    )
    if forwarding:
        group.add_argument(
            "--gateway", metavar="HOST[:PORT]", help="forward them to a LoRaWAN network server"
        )
        group.add_argument("--gateway-eui", metavar="HEX", help="as registered with that server")
    group.add_argument(
        "--rssi-offset",
        type=number,
        default=0.0,
        metavar="DB",
        help="the dBm that give a sample power of one",
    )
    return group


def _report(forwarder: Forwarder) -> None:
    stats = forwarder.stats()
    log.warning(
        "gateway: %d uplinks acknowledged, %d lost, %d dropped; the server's log says which it accepted",
        stats["acknowledged"],
        stats["lost"],
        stats["dropped"],
    )


def _contents_reader(args: argparse.Namespace) -> Callable[[Packet], Packet] | None:
    if not (args.contents or args.keys):
        return None
    from ..contents.keys import read_keys
    from ..contents.reader import with_contents

    keys = read_keys(args.keys)
    return lambda packet: with_contents(packet, keys)


@contextlib.contextmanager
def open_destinations(
    args: argparse.Namespace, more_columns: Sequence[Column] = (), more_files: bool = False
) -> Iterator[Callable[[Packet], None]]:
    if bool(args.gateway) != bool(args.gateway_eui):
        raise ValueError("--gateway and --gateway-eui go together")
    if args.rssi_offset and not (args.pcap or args.gateway or args.command == "gateway"):
        log.warning("--rssi-offset is not used without --pcap or --gateway")
    add_contents = _contents_reader(args)
    columns = [*packet_columns(None if args.plan else args.phy), *more_columns]
    table, outputs = (
        Table([*columns, ("contents", "Contents" * bool(add_contents), "")], args.json),
        list[Output](),
    )

    def deliver(packet: Packet) -> None:
        packet = add_contents(packet) if add_contents else packet
        for output in outputs:
            output.write(packet)
        table.add(packet_row(packet) | ({"contents": summarise(packet)} if not args.json else {}))
        if StandardOutput.abandoned and not (outputs or more_files):
            raise BrokenPipeError

    with contextlib.ExitStack() as stack:

        def keep(output: Output) -> None:
            outputs.append(output)
            stack.callback(output.close)

        if args.jsonl:
            keep(JsonLines(args.jsonl))
        if args.pcap:
            keep(Pcap(args.pcap, rssi_offset_db=args.rssi_offset))
        if args.gateway:
            forwarder = Forwarder(args.gateway, args.gateway_eui, rssi_offset_db=args.rssi_offset)
            forwarder.start()
            stack.callback(_report, forwarder)
            keep(forwarder)
        yield deliver
