"""Times as people read them: on the clock if its start is known, and else counted from 0."""

from __future__ import annotations

from dataclasses import dataclass

from transopt.core.numeric import Number, show
from transopt.present.lengths import Shown, length_text

MINUTES = "min"
"""The unit of a network whose lengths are driving times."""
DAY = 24 * 60


@dataclass(frozen=True)
class TimeOfDay(Shown):
    """Its value is in minutes after the first midnight."""

    @property
    def with_seconds(self) -> str:
        return clock_text(self.value, with_seconds=True)


def clock_text(minutes: Number, with_seconds: bool = False) -> str:
    """As in 06:42, or 01:10 +1 on the next day."""
    whole, seconds = divmod(round(minutes * 60), 60) if with_seconds else (round(minutes), 0)
    days, (hour, minute) = whole // DAY, divmod(whole % DAY, 60)
    return f"{hour:02}:{minute:02}" + f":{seconds:02}" * with_seconds + f" +{days}" * bool(days)


@dataclass(frozen=True)
class TimeScale:
    start: Number | None = None
    """In minutes after midnight."""
    stated_unit: str | None = None

    @property
    def unit(self) -> str | None:
        return self.stated_unit if self.start is None else MINUTES

    @property
    def is_time(self) -> bool:
        """Else time is only a length, with waiting added."""
        return self.unit == MINUTES

    def at(self, time: Number) -> Shown:
        return self.span(time) if self.start is None else TimeOfDay(self.start + time, clock_text(self.start + time))

    def in_full(self, time: Number) -> str:
        """For a fault, in which a few seconds may be the whole point."""
        if self.start is None:
            return show(time)
        seconds = round(60 * (self.start + time), 3)
        clock, space, days = clock_text(seconds // 1 / 60, with_seconds=bool(seconds % 60)).partition(" ")
        return clock + f"{seconds % 1:.3f}".strip("0").rstrip(".") + space + days

    def span(self, time: Number) -> Shown:
        """Nobody drives to a hundredth of a minute."""
        return Shown(time, length_text(round(time, 1) if self.is_time else time, self.unit))

    def wait_text(self, wait: Number, until: Number) -> str:
        """Empty for a wait too short to tell a driver of."""
        is_short = not wait or (self.is_time and not round(wait, 1))
        return "" if is_short else f"Wait {self.span(wait).text}, until {self.at(until).text}"
