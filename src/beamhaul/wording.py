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


def numbered(noun: str, indices: Sequence[int], most: int = 6) -> str:
    """Such as "user 3", or "users 0, 4 and 7"."""
    names = [str(index) for index in indices[:most]] + [f"{len(indices) - most} more"] * (len(indices) > most)
    return f"{noun} {''.join(names)}" if len(names) < 2 else f"{noun}s {', '.join(names[:-1])} and {names[-1]}"
