"""Where a reproduction's sweeps, tables and figures go."""

import contextlib
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...plots.figure import new_figure, save
from ...studies.statistics import Row
from ..output import Column, Table, progress


@dataclass(frozen=True)
class Report:
    folder: Path
    full: bool
    as_json: bool
    runner: dict[str, Any]

    def sweep(
        self, name: str, study: Callable[..., list[Row]], *arguments: Any, **settings: Any
    ) -> list[Row]:
        output = self.folder / f"{name}-{'full' if self.full else 'quick'}.csv"
        with progress(name, 1) as advance:
            return study(*arguments, **settings, **self.runner, output=output, progress=advance)

    def note(self, text: str) -> None:
        print(textwrap.fill(text, 100), end="\n\n", file=sys.stderr if self.as_json else sys.stdout)

    def table(self, title: str, columns: Sequence[Column], rows: Iterable[Row]) -> None:
        if not self.as_json:
            print(title)
        table = Table(columns, self.as_json)
        for row in rows:
            table.add({"table": title, **row})
        if not self.as_json:
            print()

    @contextlib.contextmanager
    def figure(self, name: str, rows: int, columns: int) -> Iterator[Any]:
        figure, axes = new_figure(rows, columns)
        yield axes
        save(figure, path := self.folder / f"{name}.png")
        self.note(f"Drew {path}")
