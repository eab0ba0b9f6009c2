import pytest

from beamhaul import InputError, inspect
from beamhaul.files.catalogues import read_catalogue


def read(folder, text, encoding="utf-8"):
    (folder / "links.csv").write_text(text, encoding=encoding)
    return read_catalogue(folder / "links.csv", 10e6)


@pytest.mark.parametrize(
    ("text", "currency"),
    [
        ("capacity,cost,cost_per_km\n10 Gbps,4500.5,12000\n", ""),
        ("Price list\n\nSize (Gbit/s);Price [EUR];Price per km [EUR]\n10;4.500,50;12.000,00\n", "EUR"),
        ('speed,cost,cost/km\n10GbE,"$4,500.50","$12,000.00"\n', "$"),
        ("capacity\tcost\tper km\nMbps\tGBP\tGBP\n10000\t4500.5\t12000\n", "GBP"),
    ],
)
def test_a_price_list_is_read_as_people_write_it(tmp_path, text, currency):
    catalogue = read(tmp_path, text, "utf-8-sig")
    assert [size[1:] for size in catalogue.sizes] == [(10e9, 4500.5, 12000)]
    assert catalogue.currency == currency
    assert "plan --catalogue" in inspect(tmp_path / "links.csv").commands[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("capacity,cost\n10,4500\n", "line 2.*unit"),
        ("capacity,cost\n1 Gbps,5\n10 Gbps,\n", "line 3.*missing"),
        ("capacity,cost\n10 Gbps,-5\n", "line 2.*0 or more"),
        ("capacity,cost\n10 Gbps,4,500\n", "line 2.*3 cells"),
        ("capacity,cost\n1 Gbps,$5\n10 Gbps,€9\n", "Give all in one"),
        ("capacity,cost,cost per month\n1 Gbps,5,1\n", "'cost per month' is no known column"),
        ("name,colour\nx,red\n", "names a capacity and a cost"),
        ("capacity,cost\n" + "1 Gbps,5\n" * 65, "over 64 sizes"),
    ],
)
def test_a_doubtful_price_list_gets_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_python_may_give_rows_or_columns():
    rows = read_catalogue([{"capacity": 1e9, "cost": 5}, {"capacity": "10 Gbps", "cost": 9}], 10e6)
    assert rows == read_catalogue({"capacity": [1e9, 1e10], "cost": [5, 9]}, 10e6)
    assert [size.capacity_bps for size in rows.sizes] == [1e9, 1e10]
