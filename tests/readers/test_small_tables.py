import pytest

from tests.readers.files import refusal, wkt, xlsx
from transopt import InputWarning, Network, read_network
from transopt.cli.inputs import FuelOptions, PolygonOptions, TableOptions
from transopt.io.tables import read_columns

NETWORK = Network.from_arrays(["A", "007"], ["007", "Süd 1"], [1, 2])


@pytest.mark.parametrize(
    "text",
    [
        "node,fuel\n007,1200\nSüd 1,5\n",
        "007,1200\nSüd 1,5\n",
        "Stocks\n\nRemark;Diesel (l);Location\nfull;1 200,0;007\n;5 l;Su\u0308d\xa01\n",
        "Tank farm,Available\n007,1200\nSüd 1,5\n",
    ],
)
def test_fuel(text, write):
    assert repr(FuelOptions().load_fuel(write(text), NETWORK)) == "{'007': 1200, 'Süd 1': 5}"


def test_fuel_skips_a_total_and_takes_an_empty_cell_for_none(write):
    with pytest.warns(InputWarning, match="row 4, taken for a total"):
        assert FuelOptions().load_fuel(write("node,fuel\nA,\n007,2.5\nTotal,2.5\n"), NETWORK) == {"A": 0, "007": 2.5}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("node,fuel\n7,1\n", "row 2, column 'node': the node '7' is not in the network"),
        ("node,fuel\nA,1\nA,2\n", "twice, in row 2 and row 3"),
        ("node,fuel\nA,-1\n", "negative"),
        ("node,fuel\nA,1 l\n007,2 gal\n", "row 3, column 'fuel' is in gal"),
        ("node,fuel May,fuel June\nA,1,2\n", "--fuel-column"),
    ],
)
def test_bad_fuel(rows, cause, write):
    assert cause in refusal(FuelOptions().load_fuel, write(rows), NETWORK)


def test_fuel_beside_the_roads_in_one_workbook(tmp_path):
    stocks = {month: [["node", "fuel"], ["A", amount]] for month, amount in (("May", 1), ("June", 2))}
    path = xlsx(tmp_path / "a.xlsx", Roads=[["from", "to", "length"], ["A", "B", 5]], **stocks)
    assert "'May', 'June'. Pick one with --fuel-sheet." in refusal(FuelOptions().load_fuel, path, NETWORK)
    options = FuelOptions(sheet="Roads", fuel_sheet="June")
    assert options.load_fuel(path, options.load(path, "A", "The depot")[0]) == {"A": 2}


@pytest.mark.parametrize("text", ["x,y,fuel\n299,1,8\n", 'node,fuel\n"(300.0, 0.0)",8\n'])
def test_fuel_on_a_drawing(text, write):
    network = read_network(write(wkt([(0, 0), (300, 0)]), "a.wkt"))
    assert FuelOptions().load_fuel(write(text), network) == {(300, 0): 8}


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("gap\n12.5\n30\n", None),
        ("gap\n12,5\n30\n", None),
        ("gap,\n12.5,\n30,\n", None),
        ("12.5\n30\n", None),
        ("Mill 12.5\nKiln 30\n", None),
        ("Stop;Distance to next (m);Priority\n1;12,5;2\n2;30;1\n", [2, 1]),
        ("from,to,length,weight\nA,B,12.5,2\nB,A,30,1\n", [2, 1]),
    ],
)
def test_gaps(text, weights, write):
    assert TableOptions().load_loop(write(text)) == ([12.5, 30], weights)


def test_a_total_is_no_gap(write):
    with pytest.warns(InputWarning, match="row 4"):
        assert TableOptions().load_loop(write("stop,gap\nA,1\nB,2\nTotal,3\n")) == ([1, 2], None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("12,5\n30,1\n", "--gap-column"),
        ("stop,position\nA,0\nB,30\n", "--gap-column"),
        ("from,to,gap\nA,B,1\nC,A,1\nB,C,1\n", "row 2, column 'to' leads to 'B', but the loop goes on from 'C'"),
        ("gap,weight\n1,\n2,3\n", "row 2, column 'weight' is empty"),
        ("gap\n1\n\nn/a\n2\n", "row 4"),
    ],
)
def test_bad_gaps(text, cause, write):
    assert cause in refusal(TableOptions().load_loop, write(text))


def test_points(write):
    for text in ("Post,Y,X\nGate,2,1\nHut,4,3\n", "MULTIPOINT ((1 2), (3 4))"):
        assert PolygonOptions().load_points(write(text, "posts.txt")).tolist() == [[1, 2], [3, 4]]


def test_plain_columns(write, tmp_path):
    expected = {"vehicle": ["1", "2"], "place": ["007", ""]}
    assert read_columns(write("Routes\n\nVehicle;Place\n1; 007\n;\n2\n")) == expected
    assert read_columns(write(",vehicle,place\n0,1,007\n1,2,\n")) == expected
    rows = [["Vehicle", "Place"], [1.0, "007"], [2]]
    assert read_columns(xlsx(tmp_path / "a.xlsx", Plan=rows, Summary=[["status", "optimal"]])) == expected
    path = xlsx(tmp_path / "b.xlsx", May=rows[:1], June=rows)
    assert "--plan-sheet" in refusal(read_columns, path, option="plan_sheet")
    assert read_columns(path, "June") == expected
    assert "more than one column called 'a'" in refusal(read_columns, write("a,A\n1,2\n"))
