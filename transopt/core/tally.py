"""The progress bar of a batch."""

from __future__ import annotations

import sys
import time

_REDRAW_SECONDS = 0.2


class Tally:
    """A progress bar on one line, which terminals and notebooks both redraw. Quick batches never show it."""

    def __init__(self, total: int, wanted: bool = True) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._total, self._is_on, self._width = total, wanted and is_watched, 0
        self._start = self._shown = time.monotonic()

    def show(self, done: int) -> None:
        if self._is_on and (now := time.monotonic()) - self._shown >= _REDRAW_SECONDS:
            filled = 30 * done // self._total
            line = f"Scenarios [{'#' * filled:.<30}] {done:,} of {self._total:,}, {now - self._start:.0f} s"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._shown, self._width = now, len(line)

    def clear(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)
