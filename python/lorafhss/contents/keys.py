"""The user's keys. No message here, and no repr, may show one."""

import base64
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ..text_table import read_text

KeySource = str | os.PathLike[str] | Iterable[str] | None
MESHTASTIC_DEFAULT_KEY = bytes.fromhex("d4f1bb3a20290759f0bcffabcf4e6901")  # public, in its firmware
FORMS = "'lorawan DEVADDR NWKSKEY APPSKEY', 'lorawan DEVEUI APPKEY' or 'meshtastic CHANNEL KEY'"


@dataclass(repr=False)
class Keys:
    sessions: dict[bytes, list[tuple[bytes, bytes]]] = field(
        default_factory=dict
    )  # by address, which may be shared
    root_keys: dict[bytes, bytes] = field(default_factory=dict)  # by DevEUI
    channels: list[tuple[str, bytes]] = field(default_factory=list)  # an empty key is no encryption


def _hex(name: str, word: str, size: int) -> bytes:
    digits = re.sub("[:-]", "", word.lower().removeprefix("0x"))
    if not re.fullmatch(f"[0-9a-f]{{{2 * size}}}", digits):
        raise ValueError(f"{name} must be {2 * size} hexadecimal digits")
    return bytes.fromhex(digits)


def _channel_key(word: str) -> bytes:
    """One byte stands for no key or for a variant of the default, and a short key is padded."""
    try:
        key = base64.b64decode(word.replace("-", "+").replace("_", "/"), validate=True)
    except ValueError:
        raise ValueError("the channel's key must be in base64, as the app shows it") from None
    if not 0 < len(key) <= 32:
        raise ValueError("the channel's key must have 1 to 32 bytes")
    if len(key) == 1:
        last = (MESHTASTIC_DEFAULT_KEY[-1] + key[0] - 1) % 256
        return MESHTASTIC_DEFAULT_KEY[:-1] + bytes([last]) if key[0] else b""
    return key.ljust(16 if len(key) <= 16 else 32, b"\0")


def _add(keys: Keys, kind: str, words: list[str]) -> None:
    if kind == "lorawan" and len(words) == 3:
        session = _hex("NwkSKey", words[1], 16), _hex("AppSKey", words[2], 16)
        keys.sessions.setdefault(_hex("DevAddr", words[0], 4), []).append(session)
    elif kind == "lorawan" and len(words) == 2:
        keys.root_keys[_hex("DevEUI", words[0], 8)] = _hex("AppKey", words[1], 16)
    elif kind == "meshtastic" and len(words) >= 2:
        keys.channels.append((" ".join(words[:-1]), _channel_key(words[-1])))
    else:
        raise ValueError(f"a line must be {FORMS}")


def read_keys(source: KeySource) -> Keys:
    """From a file, or from its lines."""
    if isinstance(source, str | os.PathLike):
        if not Path(source).is_file():  # the key itself may have been given, so it is not repeated
            raise ValueError("the keys must be in a file, and there is no file of that name")
        where, lines = f"{source}, line", read_text(Path(source), None).split("\n")
    else:
        where, lines = "the keys' line", list(source or ())
    keys = Keys()
    for number, line in enumerate(lines, 1):
        if words := re.sub(r"(^|\s)#.*", "", str(line)).split():
            try:
                _add(keys, words[0].lower(), words[1:])
            except ValueError as error:
                raise ValueError(f"{where} {number}: {error}") from None
    return keys
