"""The fields of a problem that describe its carrier, the link that feeds it, and the beam weights on that."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from beamhaul.errors import InputError, unknown_name
from beamhaul.model.arrays import checked_count, real_field
from beamhaul.model.carriers import NO_TDD, SUBCARRIERS_PER_BLOCK, SYMBOLS_PER_SLOT, carrier_named, checked_tdd
from beamhaul.model.quantizers import BLOCK_FLOATING_POINT, MAX_MANTISSA_BITS, TRUNCATED_FLOATING_POINT, UNIFORM


class LinkKind(NamedTuple):
    quantizer: str
    """Its usual one."""
    sends_time_samples: bool


ETHERNET, CPRI = "7-2x", "cpri"
LINKS = {ETHERNET: LinkKind(TRUNCATED_FLOATING_POINT, False), CPRI: LinkKind(UNIFORM, True)}
USUAL_MTU, USUAL_WEIGHT_WIDTH, USUAL_WEIGHT_BUNDLE = 1500, 9, 4
# IP's least, and the most that an eCPRI header can tell. A bundle is counted in one byte.
MTU_RANGE, MAX_BUNDLE = (576, 65_535), 255

WEIGHT_FORMAT = ("beam_weight_width", "beam_weight_bundle")
NEED_CARRIER = ("link", "tdd", "air_overhead", "mtu", "wire_factors", *WEIGHT_FORMAT)


def checked_carrier_fields(given: Mapping[str, Any], subbands: int) -> dict[str, Any]:
    """`carrier`, `beam_weight_bits` and those of `NEED_CARRIER`, as they are stored."""
    fields = {name: given.get(name) for name in ("carrier", "beam_weight_bits", *NEED_CARRIER)}
    given = {name: value for name, value in fields.items() if value is not None}
    if "beam_weight_bits" in given:
        fields["beam_weight_bits"] = float(real_field("beam_weight_bits", given["beam_weight_bits"], {}))
    if "carrier" not in given:
        for name in (name for name in NEED_CARRIER if name in given):
            raise InputError(
                f"{name} is {given[name]!s:.20}, which needs a carrier. Give one, such as 'NR 100MHz 30kHz'."
            )
        return fields | {"beam_weight_bits": fields["beam_weight_bits"] or 0.0}
    carrier = carrier_named(str(given["carrier"]))
    if subbands > (blocks := carrier.resource_blocks):
        raise InputError(f"{carrier} has {blocks} resource blocks, so it has no {subbands} subbands. Use fewer.")
    fields |= {name: check(given[name]) for name, check in _CHECKS.items() if name in given}
    return fields | {"carrier": str(carrier), "link": link_name(given.get("link", ETHERNET))} | _weights(fields)


def link_name(link: object) -> str:
    """The name in `LINKS`, from any usual spelling."""
    name = re.sub(r"^(o-?ran\s*)?(split\s*)?7[-._]2x?$", ETHERNET, str(link).strip().lower())
    if name not in LINKS:
        raise unknown_name("link", link, LINKS)
    return name


def _checked_overhead(value: object) -> float:
    if (share := float(real_field("air_overhead", value, {}, hint=" below 1, such as 0.14"))) >= 1:
        raise InputError(f"air_overhead is {share:g}, which leaves no room for data. Give a share, such as 0.14.")
    return share


def checked_wire_factors(value: object) -> tuple[float, float]:
    data, sample = real_field("wire_factors", value, {"of data and samples": 2}).tolist()
    if min(data, sample) < 1:
        raise InputError("wire_factors has one below 1. Give the bits on the wire for each that is carried, as 1.04.")
    return data, sample


_CHECKS: dict[str, Any] = {
    "tdd": checked_tdd,
    "air_overhead": _checked_overhead,
    "mtu": lambda value: checked_count("mtu", value, MTU_RANGE[1], least=MTU_RANGE[0]),
    "wire_factors": checked_wire_factors,
    "beam_weight_width": lambda value: checked_count("beam_weight_width", value, MAX_MANTISSA_BITS),
    "beam_weight_bundle": lambda value: checked_count("beam_weight_bundle", value, MAX_BUNDLE),
}


def _weights(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A coefficient's I and Q serve the samples of one bundle and slot."""
    width, bundle, bits = (fields[name] for name in (*WEIGHT_FORMAT, "beam_weight_bits"))
    if bits is not None and width is None and bundle is None:
        return {}
    width, bundle = width or USUAL_WEIGHT_WIDTH, bundle or USUAL_WEIGHT_BUNDLE
    derived = 2 * width / (bundle * SUBCARRIERS_PER_BLOCK * SYMBOLS_PER_SLOT)
    if bits is not None and abs(bits - derived) > 1e-6 * derived:
        raise InputError(
            f"beam_weight_bits is {bits:g}, but weights of {width} bits for bundles of {bundle} take {derived:.4g}. "
            "Give either that, or their width and bundle."
        )
    return dict(zip((*WEIGHT_FORMAT, "beam_weight_bits"), (width, bundle, derived), strict=True))


def with_version_2(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A problem of format version 2 with what that leaves unsaid: the air time and the wire that it was solved for."""
    given = {name: value for name, value in fields.items() if value is not None}
    if "carrier" not in given:
        return given
    carrier, link = carrier_named(str(given["carrier"])), link_name(given.get("link", ETHERNET))
    implied: dict[str, Any] = {"tdd": NO_TDD, "air_overhead": 0.0, "wire_factors": (1.04, 1.04)}
    if not given.keys() & WEIGHT_FORMAT:
        implied["beam_weight_bits"] = 0.0
    if link == CPRI:
        points = 1 << int(carrier.resource_blocks * SUBCARRIERS_PER_BLOCK / 0.85).bit_length()
        samples_per_s = (1536 if str(carrier) == "LTE 15MHz" else points) * carrier.spacing_khz * 1e3
        implied["wire_factors"] = (4 / 3, 4 / 3 * (samples_per_s / carrier.elements_per_second))
    elif not given.keys() & {"quantizer", "quantizer_gap_db"}:
        implied["quantizer"] = BLOCK_FLOATING_POINT
    return implied | given
