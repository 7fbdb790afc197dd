"""A packet's contents in a few words, safe for a terminal or a window."""

from ..packet import Packet


def printable(text: str) -> str:
    return "".join(c if c.isprintable() and c != "\ufffd" else "·" for c in text)


def _as_text(data: bytes) -> str | None:
    text = data.decode(errors="replace")
    return f'"{text}"' if text and printable(text) == text else None


def summarise(packet: Packet) -> str:
    known = packet.metadata
    parts = [
        form.format_map(known)
        for key, form in [
            ("lorawan_type", "{lorawan_type}"),
            ("lorawan_dev_eui", "from {lorawan_dev_eui} for {lorawan_join_eui}"),
            ("lorawan_dev_addr", "{lorawan_dev_addr} #{lorawan_fcnt}"),
            ("lorawan_fport", "port {lorawan_fport}"),
            ("meshtastic_from", "{meshtastic_from} to {meshtastic_to}, {meshtastic_hop_limit} hops left"),
            ("meshtastic_text", '"{meshtastic_text}"'),
            ("meshtastic_long_name", 'named "{meshtastic_long_name}"'),
            ("meshtastic_latitude", "latitude {meshtastic_latitude}"),
            ("meshtastic_longitude", "longitude {meshtastic_longitude}"),
            ("contents_error", "malformed: {contents_error}"),
        ]
        if key in known
    ]
    if "lorawan_mic_ok" in known:
        parts.append("MIC good" if known["lorawan_mic_ok"] else "MIC BAD")
    if plain := known.get("lorawan_payload"):
        parts.append(_as_text(bytes.fromhex(plain)) or plain)
    return printable(", ".join(parts) or _as_text(packet.payload) or "")
