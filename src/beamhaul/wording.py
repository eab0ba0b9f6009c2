"""Sizes, lists and flags in words."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def network_size(stations: int, channel_shape: tuple[int, ...]) -> str:
    *band, users, user_antennas, antennas = channel_shape
    return (
        f"{counted(stations, 'station')} with {counted(antennas, 'antenna')}{' in all' * (stations > 1)}, "
        f"{counted(users, 'user')} with {counted(user_antennas, 'antenna')}{' each' * (users > 1)}"
    ) + "".join(f", {counted(subbands, 'subband')}" for subbands in band)
