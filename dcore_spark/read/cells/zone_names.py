"""Read a zone's short name, such as EST. It has no one meaning: CST is used in Chicago and in Shanghai."""

from datetime import datetime, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

_UTC_NAMES = ("Z", "UT", "UTC", "GMT")
# Messages suggest these first. One of them also settles the names of its neighbours, so a column may mix EST and PST.
_WELL_KNOWN = {
    "America": ("New_York", "Chicago", "Denver", "Los_Angeles", "Halifax", "Anchorage"),
    "Europe": ("London", "Berlin", "Athens", "Lisbon", "Moscow", "Dublin"),
    "Asia": ("Shanghai", "Kolkata", "Tokyo", "Seoul", "Manila", "Jerusalem"),
    "Australia": ("Sydney", "Adelaide", "Perth"),
}


def zone_named(name: str, year: int, zone: str) -> timezone | None:
    """Return the offset that the name has in that year in `zone`, or else near it."""
    if name in _UTC_NAMES:
        return timezone.utc
    # Elsewhere a name with several meanings need not have the nearest: PST in Tokyo is seldom Manila's.
    region = zone.partition("/")[0]
    neighbours = _well_known_in(region) if region == "America" or len(zones_that_use(name, year)) == 1 else []
    offsets = (_offsets_by_name(place, year).get(name) for place in (zone, *neighbours))
    return next((timezone(offset) for offset in offsets if offset is not None), None)


@cache
def zones_that_use(name: str, year: int) -> list[str]:
    """Return one zone for each meaning of the name."""
    for zones in (_well_known_in(*_WELL_KNOWN), sorted(zone for zone in available_timezones() if "/" in zone)):
        if by_offset := {o: zone for zone in zones[::-1] if (o := _offsets_by_name(zone, year).get(name)) is not None}:
            return sorted(by_offset.values())
    return []


def _well_known_in(*regions: str) -> list[str]:
    return [f"{region}/{city}" for region in regions for city in _WELL_KNOWN.get(region, ())]


@cache
def _offsets_by_name(zone: str, year: int) -> dict[str | None, timedelta | None]:
    times = (datetime(year, month, 15, tzinfo=ZoneInfo(zone)) for month in range(1, 13))
    return {time.tzname(): time.utcoffset() for time in times}
