"""Writers of a list of places in each format that planners keep them in."""

import csv
import io
import json
import zipfile
from xml.sax.saxutils import escape, quoteattr

import openpyxl

from beamhaul.files.sites import PlaceList

# Three sites a few hundred metres apart.
SITES = [
    {"name": "Mühle", "latitude": 52.514321, "longitude": 13.391234, "tier": "macro", "antennas": 2},
    {"name": "Quay & Co", "latitude": 52.511987, "longitude": 13.396543, "tier": "pico", "antennas": 1},
    {"name": "Hill", "latitude": 52.516102, "longitude": 13.397788, "tier": "pico", "antennas": 1},
]


def read_sites(file, columns=None, encoding=None):
    return PlaceList(file, "sites", columns, encoding).inside()


def read_users(file, columns=None):
    return PlaceList(file, "users", columns).inside()


def as_csv(rows):
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def as_wkt(rows):
    return as_csv([{"WKT": f"POINT ({row['longitude']} {row['latitude']})"} | properties(row) for row in rows])


def features(rows):
    points = [{"type": "Point", "coordinates": [row["longitude"], row["latitude"]]} for row in rows]
    return [
        {"type": "Feature", "properties": properties(row), "geometry": point}
        for row, point in zip(rows, points, strict=True)
    ]


def as_geojson(rows):
    return json.dumps({"type": "FeatureCollection", "features": features(rows)}, ensure_ascii=False).encode()


def as_kml(rows):
    def placemark(row):
        data = "".join(
            f"<Data name={quoteattr(title)}><value>{escape(str(value))}</value></Data>"
            for title, value in properties(row).items()
            if title != "name"
        )
        return (
            f"<Placemark><name>{escape(row['name'])}</name><ExtendedData>{data}</ExtendedData>"
            f"<Point><coordinates>{row['longitude']},{row['latitude']},0</coordinates></Point></Placemark>\n"
        )

    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>\n'
        f"{''.join(map(placemark, rows))}</Folder></Document></kml>"
    ).encode()


def as_kmz(rows):
    return zipped({"doc.kml": as_kml(rows), "files/icon.png": b"\x89PNG"})


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for cells in [rows[0], *([row[title] for title in rows[0]] for row in rows)]:
            sheet.append(list(cells))
    return book


def book_bytes(book):
    book.save(image := io.BytesIO())
    return image.getvalue()


def as_xlsx(rows):
    return book_bytes(workbook(Sheet1=rows))


def zipped(members):
    with zipfile.ZipFile(image := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return image.getvalue()


def properties(row):
    return {title: value for title, value in row.items() if title not in ("latitude", "longitude")}


WRITERS = {"csv": as_csv, "wkt.csv": as_wkt, "geojson": as_geojson, "kml": as_kml, "kmz": as_kmz, "xlsx": as_xlsx}


def write_places(folder, rows, kind="csv", name="sites"):
    (file := folder / f"{name}.{kind}").write_bytes(WRITERS[kind](rows))
    return file


def in_sectors(rows, count=3):
    return [row | {"name": f"{row['name']}-{n + 1}", "azimuth": 120 * n} for row in rows for n in range(count)]
