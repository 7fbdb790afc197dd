"""The last hour's time on air, in a file, so that a restart does not forget it."""

import os
import sqlite3
import time
from pathlib import Path

from .regions import SubBand

HOUR = 3600.0
FURTHEST_AHEAD = 600.0  # that a downlink is booked. Any entry beyond shows that the clock has been set back.
APPLICATION_ID, FORMAT_VERSION = 0x4C524448, 1


def usual_path(name: str) -> Path:
    """systemd names a service's folder."""
    if folder := os.environ.get("STATE_DIRECTORY", "").partition(":")[0]:
        return Path(folder, f"{name}.sqlite")
    return Path(
        os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "lorafhss", f"{name}.sqlite"
    )


class Ledger:
    """Gateways that name one file share one budget."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._file = sqlite3.connect(path, timeout=0.2, isolation_level=None, check_same_thread=False)
            self._prepare()
        except sqlite3.Error as error:
            raise ValueError(f"{path} cannot hold the duty cycle, and is left as it is: {error}") from None

    def _one(self, query: str, *values: float) -> float:
        return self._file.execute(query, values).fetchone()[0]

    def _prepare(self) -> None:
        if not self._one("SELECT count(*) FROM sqlite_master"):
            self._file.executescript(
                f"""BEGIN;
                PRAGMA application_id = {APPLICATION_ID};
                PRAGMA user_version = {FORMAT_VERSION};
                CREATE TABLE IF NOT EXISTS downlinks (end_time REAL, frequency_hz REAL, seconds REAL);
                COMMIT;"""
            )
        if self._one("PRAGMA application_id") != APPLICATION_ID:
            raise sqlite3.DatabaseError("it is another program's")
        if self._one("PRAGMA user_version") != FORMAT_VERSION:
            raise sqlite3.DatabaseError("a later release wrote it")
        # So a booking waits for no disk, and a power cut loses at most the last few.
        self._file.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE; COMMIT"
        )

    def used(self, band: SubBand) -> float:
        """The seconds of the last hour, and those booked."""
        query = "SELECT total(seconds) FROM downlinks WHERE end_time > ? AND frequency_hz BETWEEN ? AND ?"
        return self._one(query, time.time() - HOUR, band.low, band.high)

    def book(self, band: SubBand, frequency: float, ahead: float, seconds: float) -> bool:
        """For a downlink that starts so far ahead, if the band has room for it."""
        now = time.time()
        with self._file:
            self._file.execute("BEGIN IMMEDIATE")
            self._file.execute(
                "UPDATE downlinks SET end_time = ? WHERE end_time > ?", (now, now + FURTHEST_AHEAD)
            )
            self._file.execute("DELETE FROM downlinks WHERE end_time <= ?", (now - HOUR,))
            if has_room := self.used(band) + seconds <= band.duty_cycle * HOUR:
                self._file.execute(
                    "INSERT INTO downlinks VALUES (?, ?, ?)", (now + ahead + seconds, frequency, seconds)
                )
        return has_room
