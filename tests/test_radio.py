"""`lorafhss rx` and `tx`, with a stand-in for the radio."""

import json
import signal

import numpy as np
import pytest
from gnuradio import lorafhss
from support import LEAD_IN_S, RATE, add, json_lines, payloads, start_with_stand_in, transmit, with_stand_in

RX = "lorafhss", "rx", "--frequency", "868.1M", "--json"
TX = "lorafhss", "tx", "--frequency", "868.1M", "--gain", 10, "--payload", "c0ffee"


def tuned_offset(report):
    (tuned,) = {max(call[1:]) for call in report["calls"] if call[0] in ("set_center_freq", "set_frequency")}
    return 868.1e6 - tuned


def on_air(burst, starts, rate, offset):
    air = np.zeros(int(rate * (starts[-1] + 0.1)) + len(burst), np.complex64)
    for start in starts:
        add(air, burst, start, -15, offset=offset, rate=rate)
    return air


def test_rx_keeps_true_time_through_overflows_on_two_antennas(tmp_path):
    air = on_air(lorafhss.encode_lrfhss(b"up", 1e6, preset="EU868 DR9", seed=1), [0.4, 2.0], 1e6, 98e3)
    output, report, _ = with_stand_in(tmp_path, *RX, "--channels", 2, "--duration", 2.8, air=air)
    packets = json_lines(output)
    assert (tuned_offset(report), report["overflows"]) == (98e3, 3)
    assert [sum(p["rx_time"]) - 1.8e9 - LEAD_IN_S for p in packets] == pytest.approx([0.4, 2.0], abs=1e-4)
    assert all(p["frequency_hz"] == 868.1e6 and abs(p["frequency_offset_hz"]) < 5 for p in packets)


def test_rx_through_soapy(tmp_path):
    air = on_air(lorafhss.encode_lora(b"up", 1.024e6, sf=9), [0.6], 1.024e6, 92e3)
    output, report, _ = with_stand_in(
        tmp_path, *RX, "--phy", "lora", "--driver", "rtlsdr", "--duration", 0.8, air=air
    )
    assert (tuned_offset(report), [p["payload"] for p in json_lines(output)]) == (92e3, ["7570"])


def test_ctrl_c_flushes_and_closes_every_output(tmp_path):
    """The second packet's payload is cut, so it is reported only when the receiver is flushed."""
    burst = lorafhss.encode_lrfhss(b"up", 1e6, preset="EU868 DR9", seed=1)
    air = on_air(burst, [0.5], 1e6, 98e3)
    add(
        air,
        lorafhss.encode_lrfhss(b"cut", 1e6, preset="EU868 DR9", seed=2)[:470_000],
        0.05,
        -15,
        offset=98e3,
        rate=1e6,
    )
    process = start_with_stand_in(
        tmp_path, *RX, "--report-failed", "--jsonl", "out.jsonl", "--pcap", "out.pcap", air=air
    )
    assert json.loads(process.stdout.readline())["payload"] == "7570"
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=30)
    assert process.returncode == 0
    assert [packet["crc_ok"] for packet in json_lines((tmp_path / "out.jsonl").read_text())] == [True, False]
    assert (tmp_path / "out.pcap").stat().st_size == 24 + 16 + 15 + 2


def test_tx_sends_whole_bursts_off_centre(tmp_path):
    _, report, sent = with_stand_in(tmp_path, *TX, "--phy", "lora", "--count", 3, "--duty-cycle", 0.1)
    assert (
        payloads(lorafhss.decode_lora(sent, 1e6, frequency_offset=tuned_offset(report)))
        == [b"\xc0\xff\xee"] * 3
    )
    assert tuned_offset(report) > 62.5e3
    assert ["set_gain", 10, 0] in report["calls"]


def test_tx_through_soapy(tmp_path):
    _, report, sent = with_stand_in(tmp_path, *TX, "--dr", 9, "--driver", "hackrf")
    (packet,) = lorafhss.decode_lrfhss(sent, 2e6, frequency_offset=tuned_offset(report))
    assert (packet.payload.hex(), round(packet.metadata["frequency_offset_hz"])) == ("c0ffee", 0)


def test_ctrl_c_ends_tx_between_bursts(tmp_path):
    process = start_with_stand_in(tmp_path, *TX, "--dr", 9, "--count", 5)
    while "sending packet 1" not in process.stderr.readline():
        assert process.poll() is None
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=30)
    report = json.loads((tmp_path / "stand_in.json").read_text())
    assert (process.returncode, report["bursts"], report["cut_short"], report["violations"]) == (
        0,
        1,
        False,
        [],
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (TX[:4] + TX[6:], "--gain"),
        (TX[:2] + TX[4:], "--frequency"),
        ((*TX, "--duty-cycle", 2), "duty_cycle"),
        ((*RX, "--channels", 9), "1 to 8"),
    ],
)
def test_bad_arguments_never_reach_the_radio(tmp_path, arguments, cause):
    _, errors = (process := start_with_stand_in(tmp_path, *arguments)).communicate(timeout=30)
    assert (process.returncode, cause in errors) == (2, True)
    assert json.loads((tmp_path / "stand_in.json").read_text())["calls"] == []


def test_a_continuous_stream_keeps_to_its_duty_cycle():
    _, tags = transmit(lorafhss.lora_tx(RATE, continuous=True, duty_cycle=0.1), [lorafhss.Packet(b"x")] * 3)
    starts, ends = (
        np.array([offset for offset, key, _ in tags if key == wanted]) for wanted in ("tx_sob", "tx_eob")
    )
    assert len(starts) == 3
    assert (np.diff(starts) >= 10 * (ends - starts)[:2]).all()


def test_bursts_wait_for_the_clock_and_none_is_lost(monkeypatch):
    readings = []

    def clock():
        readings.append(len(readings) * 1.0)
        return readings[-1]

    monkeypatch.setattr(
        "gnuradio.lorafhss.stream.burst_source.time", type("Clock", (), {"monotonic": staticmethod(clock)})
    )
    _, tags = transmit(lorafhss.lora_tx(RATE, duty_cycle=0.01), [lorafhss.Packet(b"x")] * 2)
    assert [key for _, key, _ in tags].count("tx_eob") == 2
    assert readings[-1] >= 2.6  # a hundred times the burst's 26 ms
