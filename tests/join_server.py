"""A network's side of a LoRaWAN join and session, with none of the product's code."""

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.cmac import CMAC

ROOT_KEY, NET_ID = bytes.fromhex("8d7ffef938589d95aad928c1e7a2b3c4"), b"\x13\0\0"


def aes(key, block):
    return Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(block.ljust(16, b"\0"))


def cmac(key, message):
    (code := CMAC(algorithms.AES(key))).update(message)
    return code.finalize()[:4]


class JoinServer:
    def __init__(self, is_1_1=False):
        self.is_1_1, self.address, self.joins, self.sent = is_1_1, bytes.fromhex("da1b0126"), 0, 0

    def accept(self, request):
        assert cmac(ROOT_KEY, request[:19]) == request[19:]
        self.joins += 1
        nonce, channels = self.joins.to_bytes(3, "little"), (8_671_000).to_bytes(16, "little")
        fields = nonce + NET_ID + self.address + bytes([0x80 * self.is_1_1, 1]) + channels
        seed = nonce + (request[1:9] if self.is_1_1 else NET_ID) + request[17:19]
        tags = {"f": 1, "app": 2, "s": 3 if self.is_1_1 else 1, "enc": 4 if self.is_1_1 else 1}
        self.keys = {name: aes(ROOT_KEY, bytes([tag]) + seed) for name, tag in tags.items()}
        mic = cmac(ROOT_KEY, b"\x20" + fields)
        if self.is_1_1:
            mic = cmac(
                aes(ROOT_KEY, b"\6" + request[9:17]),
                b"\xff" + request[1:9] + request[17:19] + b"\x20" + fields,
            )
        return b"\x20" + Cipher(algorithms.AES(ROOT_KEY), modes.ECB()).decryptor().update(fields + mic)

    def _block(self, head, frame, last):
        return (
            head.ljust(5, b"\0")
            + bytes([frame[0] >> 5 & 1])
            + frame[1:5]
            + frame[6:8]
            + bytes([0, 0, 0, last])
        )

    def _crypt(self, key, frame, data):
        return bytes(a ^ b for a, b in zip(data, aes(key, self._block(b"\1", frame, 1)), strict=False))

    def open(self, frame, data_rate=0, channel=0):
        """An uplink's payload, of up to 16 bytes."""
        body = frame[:-4]
        mic = cmac(self.keys["f"], self._block(b"\x49", body, len(body)) + body)
        if self.is_1_1:
            head = bytes([0x49, 0, 0, data_rate, channel])
            mic = cmac(self.keys["s"], self._block(head, body, len(body)) + body)[:2] + mic[:2]
        assert mic == frame[-4:]
        return self._crypt(self.keys["app"], body, body[9 + (body[5] & 15) :])

    def downlink(self, commands):
        """On port 0."""
        body = b"\x60" + self.address + b"\0" + self.sent.to_bytes(2, "little") + b"\0"
        body += self._crypt(self.keys["enc"], body, commands)
        self.sent += 1
        return body + cmac(self.keys["s"], self._block(b"\x49", body, len(body)) + body)
