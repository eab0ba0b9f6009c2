"""The time and memory of reading a file, at a large size and at ten times that.

    python benchmarks/files.py

Prints the table of docs/limits.md. It takes about five minutes.
"""

import json
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import openpyxl
from speed_common import duration, peak_bytes, print_table

import beamhaul

ANTENNAS = 500


def lines(header: str, rows, footer: str = ""):
    def write(file: Path, count: int) -> None:
        with file.open("w", encoding="utf-8") as stream:
            stream.write(header)
            stream.writelines(rows(count))
            stream.write(footer)

    return write


def channel_rows(count: int):
    random = np.random.default_rng(0)
    return (random.standard_normal((ANTENNAS, 2)).tolist() for _ in range(count))


def matrix(cell: str):
    return lambda count: (",".join(cell.format(*parts) for parts in row) + "\n" for row in channel_rows(count))


def entries(count: int):
    for user, row in enumerate(channel_rows(count)):
        yield from (f"{user},{antenna},{real:.6f},{imaginary:.6f}\n" for antenna, (real, imaginary) in enumerate(row))


def sectors(count: int):
    """Three at each site, as name, latitude, longitude and azimuth."""
    spots = np.random.default_rng(0).uniform([47, 6], [55, 15], (count // 3, 2)).round(6).tolist()
    return ((f"S{site}-{n + 1}", *spot, 120 * n) for site, spot in enumerate(spots) for n in range(3))


def features(count: int):
    for number, (name, latitude, longitude, azimuth) in enumerate(sectors(count)):
        point = {"type": "Point", "coordinates": [longitude, latitude]}
        feature = {"type": "Feature", "properties": {"name": name, "azimuth": azimuth}, "geometry": point}
        yield ",\n" * bool(number) + json.dumps(feature)


def each_sector(form: str):
    return lambda count: (form.format(*sector) for sector in sectors(count))


def workbook(file: Path, count: int) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (["name", "latitude", "longitude", "azimuth"], *sectors(count)):
        sheet.append(row)
    book.save(file)


PLACEMARK = "<Placemark><name>{0}</name><Point><coordinates>{2},{1}</coordinates></Point></Placemark>\n"
# What it holds, its suffix, its writer, the smaller number of users or sectors, and the flags of `inspect`.
CASES = [
    ("matrix of parts", "csv", lines("", matrix("{:.6f},{:.6f}")), 1030, {"axes": "user,antenna,complex"}),
    ("matrix of complex numbers", "csv", lines("", matrix("{:.6f}{:+.6f}j")), 1000, {"axes": "user,antenna"}),
    ("list of entries", "csv", lines("user,antenna,re,im\n", entries), 700, {"axes": "user,antenna"}),
    ("sectors", "csv", lines("name,lat,lon,azimuth\n", each_sector("{},{},{},{}\n")), 30_000, {}),
    ("sectors", "geojson", lines('{"type": "FeatureCollection", "features": [', features, "]}"), 30_000, {}),
    ("sectors", "kml", lines("<kml><Document>", each_sector(PLACEMARK), "</Document></kml>"), 30_000, {}),
    ("sectors", "xlsx", workbook, 30_000, {}),
]


def measure(file: Path, reading: dict) -> str:
    """In a fresh process, whose peak memory then belongs to this file."""
    warnings.simplefilter("ignore", beamhaul.BeamhaulWarning)
    start = time.perf_counter()
    assert beamhaul.inspect(file, **reading).commands
    peak = peak_bytes()
    return f"{file.stat().st_size / 1e6:.1f} MB: {duration(time.perf_counter() - start)}, {peak / 1e6:,.0f} MB"


def rows(folder: Path, pool: ProcessPoolExecutor):
    for what, suffix, write, count, reading in CASES:
        cells = []
        for size in (count, 10 * count):
            write(file := folder / f"file.{suffix}", size)
            cells.append(pool.submit(measure, file, reading).result())
        yield [f"{what}, `.{suffix}`", *cells]


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, mp_context=get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        print_table("Time and peak memory of `inspect`", ["file", "large", "ten times that"], rows(Path(folder), pool))


if __name__ == "__main__":
    main()
