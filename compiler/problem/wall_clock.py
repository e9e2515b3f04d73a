"""Between local dates and the seconds that have elapsed since a plan begins."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

_SECOND = timedelta(seconds=1)


class WallClock(NamedTuple):
    """`begins` is local time. Without a `zone`, the clocks never change."""

    begins: datetime
    zone: str | None = None

    @staticmethod
    def of_result(clock: Mapping[str, Any] | None) -> WallClock | None:
        if not clock or not clock.get("begins"):
            return None
        return WallClock(datetime.fromisoformat(clock["begins"]), clock.get("zone"))

    def _offset(self, moment: datetime) -> timedelta:
        return (
            moment if moment.tzinfo or not self.zone else moment.replace(tzinfo=ZoneInfo(self.zone))
        ).utcoffset() or timedelta()

    def seconds_at(self, moment: datetime) -> int:
        """A time that the clocks skip moves forward by the jump, and one that they repeat is the first."""
        passed = moment.replace(tzinfo=None) - self.begins
        return (passed - self._offset(moment) + self._offset(self.begins) if self.zone else passed) // _SECOND

    def date_at(self, seconds: int) -> datetime:
        """Raises OverflowError beyond the year 9999."""
        if not self.zone:
            return self.begins + timedelta(seconds=seconds)
        zone, utc = ZoneInfo(self.zone), self.begins - self._offset(self.begins) + timedelta(seconds=seconds)
        return zone.fromutc(utc.replace(tzinfo=zone)).replace(tzinfo=None, fold=0)


def date_in_result(clock: Mapping[str, Any] | None, time: float) -> datetime | None:
    """By a result's `clock`. None if that has no dates, and beyond the year 9999."""
    with suppress(OverflowError):
        if clock and (wall := WallClock.of_result(clock)):
            return wall.date_at(round(time * clock["unit_seconds"]))
    return None


def date_text(date: datetime) -> str:
    return date.isoformat(" ", "seconds" if date.second else "minutes")
