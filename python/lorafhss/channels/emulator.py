"""The base of the channel blocks that run in C++."""

from dataclasses import replace
from typing import Any

from .. import _core


class Emulator(_core.channel_block):
    """`settings` is a dataclass whose `apply` method checks it and passes it to the channel."""

    def __init__(self, name: str, channel: _core.Channel, settings: Any, block_tag: str = "") -> None:
        settings.apply(channel)
        super().__init__(name, channel, block_tag)
        self._channel, self._settings = channel, settings

    def configure(self, **changes: Any) -> None:
        """Changes settings while running. The seed, the ports and the block tag stay as they are."""
        settings = replace(self._settings, **changes)
        settings.apply(self._channel)
        self._settings = settings
