"""Meshtastic's frames hold messages of PyPI's meshtastic, and MeshCore's were read by meshcoredecoder."""

import pytest
from gnuradio import lorafhss
from gnuradio.lorafhss import Packet, read_contents
from gnuradio.lorafhss.band.plan import channels_of
from gnuradio.lorafhss.contents.summary import summarise
from support import command

MESH = "ffffffff0d0c0b0ad4c3b2a162080000"
ADVERT = (
    "1102aabb03a107bff3ce10be1d70dd18e74bc09967e4d6309ba50d5f1ddc8664125531b80078e768092590"
    "cbe690f1d337f9260224ac450fbf61b7843f1e50b774af64fea28939307c87efd39601c1706556d15298459f887b8a51fa"
    "87c160618450bed438b4a80e925fc7fdfd022103095269646765"
)
HASHTAG = "1434120000410102ca029b241308b1327c5a8280d6acdcd93e7f2f5d849bcb1b8e02578570d859e51505e7"
PUBLIC = "150011C3C1354D619BAE9590E4D177DB7EEAF982F5BDCF78005D75157D9535FA90178F785D"  # meshcore-decoder's


def read(frame, sync_word="0x12", keys=None, **more):
    return read_contents([Packet(bytes.fromhex(frame), {"sync_word": sync_word, **more})], keys)[0]


@pytest.mark.parametrize(
    ("body", "text"),
    [
        ("e9bce64bd0f0d3c20e3d4dd5053b97260c08f7e3d85f09452920ca5cebf7dd", "battery 87%, 4.05 V"),
        ("e9bce641c7fadec20e4f99c8522e79fd9085a69e9c", "-3.5 °C, humidity 61.0%, 1013.2 hPa"),
        (
            "e9b9e67ad7fdc2c20e2fb663fff01faa94aa151c27e8b79fd6df6be33c983e8b10779379e2f0bba5490c56e4c0e0",
            "route [!00000011 !deadbeef] at [6.25 -7.5 ?] dB, back [!00000022] at [1] dB",
        ),
    ],
)
def test_telemetry_and_traceroutes_need_no_key(body, text):
    assert summarise(read(MESH + body, "0x2B")).endswith(text)


def test_meshcore_known_answers():
    assert summarise(read(ADVERT)) == (
        'MeshCore advert, 2 hops, repeater, named "Ridge", latitude -33.700001, longitude 151.200002'
    )
    public = read(PUBLIC).metadata
    assert (public["meshcore_time"], public["meshcore_text"]) == (1758484279, "🌲 Tree: ☁️")
    for line in "meshcore #bot  # a hashtag", "meshcore bot eb50a1bcb3e4e5d7bf69a57c9dada211":
        known = (packet := read(HASHTAG, keys=[line])).metadata
        assert (known["meshcore_path"], known["meshcore_transport_code"]) == ("0102", 0x1234)
        assert summarise(packet).endswith('bot "node: hi ·[2J"')


def test_meshcore_is_named_only_on_evidence(rng):
    for frame in [HASHTAG, ADVERT[:-2] + "00", *(rng.bytes(40).hex() for _ in range(500))]:
        assert "protocol" not in read(frame).metadata
    on_its_plan = read(HASHTAG, frequency_hz=869.618e6, bandwidth_hz=62_500, sf=8)
    assert summarise(on_its_plan).endswith("no key for channel hash 0xca")


def test_a_meshcore_plan_shows_the_text_before_the_payload(tmp_path):
    lorafhss.encode_lora(bytes.fromhex(PUBLIC), 250e3, preset="MeshCore EU").tofile(
        path := tmp_path / "a.cf32"
    )
    options = "--sample-rate", "250k", "--frequency", "869.618M", "--plan", "MeshCore:EU", "--contents"
    row = command("decode", path, *options).stdout.splitlines()[1]
    assert 0 < row.index("Tree:") < row.index(PUBLIC.lower())


@pytest.mark.parametrize(
    ("plan", "megahertz"),
    [
        ("Meshtastic:US:LongFast", [906.875]),
        ("meshtastic:us:medium_fast", [913.125]),
        ("Meshtastic:US:LongFast:1", [902.125]),
        ("Meshtastic:US:MediumFast:LongFast", [906.875]),
        ("Meshtastic:RU:all", [868.825, 869.075]),
        ("Meshtastic:EU_N_868:NarrowSlow", [869.44165]),
        ("Meshtastic:ITU1_2M:TinyFast", [144.51]),
    ],
)
def test_meshtastic_slots(plan, megahertz):
    assert [channel.frequency_hz / 1e6 for channel in channels_of(plan)] == pytest.approx(megahertz, abs=1e-6)


def test_a_channels_own_name_moves_its_slot():
    """djb2 of "a" is 177,670, which is 38 modulo 104."""
    assert channels_of("Meshtastic:US:a")[0].frequency_hz == 902.125e6 + 38 * 250e3
    assert len(channels_of("Meshtastic:US:all")) == 104
    for plan, cause in (
        ("Meshtastic:US:Fast:a", "LongFast, "),
        ("Meshtastic:US:105", "1 to 104"),
        ("MeshCore", "EU, US"),
    ):
        with pytest.raises(ValueError, match=cause):
            channels_of(plan)


@pytest.mark.parametrize("region", ["ANZ_433", "UA_433"])
def test_both_firmwares_slots_are_heard(region):
    """Version 2.8 rounds the count of slots, which moves four presets there."""
    presets = "LongFast LongSlow LongModerate LongTurbo MediumFast MediumSlow ShortFast ShortSlow ShortTurbo"
    assert sum(len(channels_of(f"Meshtastic:{region}:{name}")) - 1 for name in presets.split()) == 4
