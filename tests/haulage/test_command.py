"""`transopt haul`, its tables, and `check` on a dispatcher's trips."""

import json
import re
import shutil
from xml.etree import ElementTree

import openpyxl
import pytest

import transopt
from tests.support import ROOT
from transopt.present.view import Activity
from transopt.problems.haulage.output.view import HaulageView
from transopt.report import plots
from transopt.report.driver_pages import pages_of

DATA = ROOT / "examples" / "data"
FILES = {
    "roads.csv": "from,to,minutes\nYard,Face,2\nFace,Mid,3\nMid,Crusher,2\nMid,Dump,1\n",
    "moves.csv": "from,to,loads\nFace,Crusher,3\nFace,Dump,1\n",
}
SITE = ("roads.csv", "--length-column", "minutes", "--depot", "Yard", "--moves", "moves.csv")
QUEUES = (*SITE, "--vehicles", 2, "--service", 4, "--berths", "Face=1", "--objective", "longest")
QUARRY = (DATA / "quarry.geojson", "--depot", "Workshop", "--vehicles", 1)


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        write(name, text)


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)


def stated(cli, *flags):
    ran = cli("haul", *flags, "--time-limit", 0.01, "--out", "a.json")
    assert ran.status in (0, 1), ran.err
    return transopt.load("a.json").problem


def test_one_truck_carries_the_loads_in_the_best_order(cli):
    """Out 2, four loaded drives of 19, and back from all but one trip to the crusher."""
    assert "Total time: 35 min, optimal" in cli("haul", *SITE, "--vehicles", 1).out


@pytest.mark.parametrize(
    ("table", "flags", "loads"),
    [
        ("Origin;Destination;Tonnes\nFace;Crusher;180,5\nFace;Dump;90\nTotal;;270,5\n", ("--payload", 90), [3, 1]),
        ("from,to,tonnes\nFace,Crusher,0.9\nFace,Dump,2.1\n", ("--payload", 0.3), [3, 7]),
        ("from,to,tonnes,material\nFace,Crusher,5,Ore\nFace,Crusher,5,Coal\nFace,Dump,,\n", ("--payload", 90), [2, 0]),
        ("Shift plan\n\nShovel,Tip,No. of trips,tonnes\nFace,Crusher,2,999\nFace,Dump,1,999\n", (), [2, 1]),
        ("truck,from,to\nA,Face,Crusher\nB,Face,Crusher\nA,Face,Dump\n", (), [2, 1]),
        (
            "a,b,n\nFace,Crusher,4\nFace,Dump,5\n",
            ("--origin-column", "a", "--destination-column", 2, "--loads-column", "n"),
            [4, 5],
        ),
    ],
)
def test_moves_are_read_in_loads_or_tonnes(cli, table, flags, loads):
    write("moves.csv", table)
    assert stated(cli, *SITE, "--vehicles", 1, *flags).moves == {
        ("Face", "Crusher"): loads[0],
        ("Face", "Dump"): loads[1],
    }


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ("from,to,tonnes\nFace,Dump,90\n", (), "--payload 90"),
        ("from,to,loads\nFace,Dump,2\n", ("--payload", 9), "--payload needs tonnes"),
        ("from,to,loads\nFace,Dump,2.5\n", (), "row 2, column 'loads' has 2.5"),
        ("from,to,loads\nFace,Dump,-2\n", (), "row 2"),
        ("from,to,loads\nFace,Dumps,2\n", (), "'Dumps'"),
        ("from,to,ore\nFace,Dump,2\n", (), "--loads-column"),
        ("a,b,loads\nFace,Dump,2\n", (), "--origin-column"),
        ("from,to,tonnes\nFace,Dump,1e15\n", ("--payload", 1), "past the limit"),
        (FILES["moves.csv"], ("--berths", "Face=0"), "--berths Face=0"),
        (FILES["moves.csv"], ("--berths", "Face"), "Crusher=2"),
        (FILES["moves.csv"], ("--berths", "Face=1", "--berths", "Face=2"), "Give them once"),
        (FILES["moves.csv"], ("--shift", "soon"), "--shift has 'soon'"),
    ],
)
def test_bad_moves_and_flags_are_named(cli, table, flags, message):
    write("moves.csv", table)
    ran = cli("haul", *SITE, "--vehicles", 1, *flags)
    assert (ran.status, message in ran.err) == (2, True), ran.err


def test_flags_outweigh_the_table_of_places_which_outweighs_the_usual(cli):
    write("places.csv", "place,berths,service (s)\nFace,2,90\nCrusher,3,\nDump,,\n")
    flags = ("--places", "places.csv", "--service", 4, "--berths", 5, "--berths", "Crusher=1", "--shift", "1.5h")
    problem = stated(cli, *SITE, "--vehicles", 1, *flags)
    assert (problem.berths, problem.shift) == ({"Face": 2, "Crusher": 1, "Dump": 5}, 90)
    assert problem.service == {"Face": 1.5, "Crusher": 4, "Dump": 4}
    assert "no truck waits for a berth" in cli("haul", *SITE, "--vehicles", 1, "--berths", 1).err


LINE = {"type": "LineString", "coordinates": [[500_000, 7e6], [501_000, 7e6]]}


@pytest.mark.parametrize(
    ("moves", "places"),
    [
        ('from,to,loads\n"500200,7000003","500700,7000000",2\n', None),
        ("from_x,from_y,to_x,to_y,loads\n500200,7000003,500700,7000000,2\n", None),
        ("from,to,loads\nPit,Bin,2\n", "name,x,y\nPit,500200,7000003\nBin,500700,7000000\n"),
    ],
)
def test_places_may_be_points_along_a_road_in_the_moves_and_in_the_trips(cli, moves, places):
    write("road.geojson", json.dumps(LINE))
    write("moves.csv", moves)
    write("trips.csv", "truck," + moves.replace("\n", "\n1,", 1))
    flags = ["road.geojson", "--crs", "local", "--depot", "500000,7000000", "--vehicles", 1, "--moves", "moves.csv"]
    if places:
        write("places.csv", places)
        flags += ["--places", "places.csv"]
    ran = cli("check", *flags, "--plan", "trips.csv", "--json")
    assert (ran.json["objective"], ran.json["status"]) == (pytest.approx(200 + 3 * 500), "optimal")


TIMED = (
    "Truck,From,To,Load time,Tip time\nHT7,Face,Crusher,{},{}\n,Face,Crusher,,\nHT9,Face,Crusher,{},\n,Face,Dump,,\n"
)


@pytest.mark.parametrize(
    ("trips", "flags", "finish", "causes"),
    [
        ("truck,from,to,loads\n1,Face,Crusher,2\n2,Face,Crusher,1\n2,Face,Dump,1\n", (), 36, []),
        (TIMED.format(2, 11, 6), (), 36, []),
        (TIMED.format("23:57", "00:06", "00:01"), ("--start", "23:55"), 36, []),
        (TIMED.format("2026-03-01 23:57", "2026-03-02 00:06", "2026-03-02 00:01"), ("--start", "23:55"), 36, []),
        (TIMED.format("23:57", "00:05", "00:01"), ("--start", "23:55"), None, ["too-early"]),
        (TIMED.format(2, 11, 5), (), None, ["berth-full"]),
        ("truck,from,to\n1,Face,Crusher\n2,Face,Dump\n", (), None, ["missing-loads"]),
    ],
)
def test_a_dispatchers_trips_are_checked(cli, trips, flags, finish, causes):
    write("trips.csv", trips)
    found = cli("check", *QUEUES, *flags, "--plan", "trips.csv", "--json", "--time-limit", 0.01).json
    assert (found["objective"], [one["cause"] for one in found["violations"]]) == (finish, causes)


def test_trucks_keep_their_numbers_in_a_fleet_larger_than_the_loads(cli):
    _, result = checked(cli, "truck,from,to,loads\n9,Face,Crusher,3\n2,Face,Dump,1\n", *SITE, "--vehicles", 10)
    assert {truck: len(trips) for truck, trips in enumerate(result.plan.trips, 1) if trips} == {2: 1, 9: 3}


def test_check_refuses_the_flags_of_the_other_problem_and_a_clock_without_a_start(cli):
    write("trips.csv", TIMED.format("06:02", "", ""))
    assert "--start 06:00" in cli("check", *QUEUES, "--plan", "trips.csv").err
    write("other.csv", "truck,from,to,when\n1,Face,Dump,06:02\n")
    assert "'when' played no part" in cli("check", *QUEUES, "--plan", "other.csv", "--time-limit", 0.01).err
    assert "--capacity is for routing" in cli("check", *QUEUES, "--plan", "trips.csv", "--capacity", 3).err
    assert (
        "--payload is for haulage"
        in cli("check", *SITE[:5], "--vehicles", 1, "--plan", "trips.csv", "--payload", 3).err
    )


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_sheet_with_clock_times_over_several_days_reads_back(cli, kind):
    flags = ("--moves", DATA / "quarry_moves.csv", "--payload", 200, "--speed", "0.3km/h", "--start", "22:00")
    cli("haul", *QUARRY, *flags, "--service", 3.3, "--out", "a.json", "--out", f"a.{kind}")
    saved, found = transopt.load("a.json"), cli("check", "a.json", "--plan", f"a.{kind}", "--json").json
    assert saved.plan.trips[0][-1].tip_time > 3 * 1440
    assert [trip[3] for trip in found["plan"]["trips"][0]] == pytest.approx(
        [trip.tip_time for trip in saved.plan.trips[0]]
    )
    assert found["valid"]


def test_scenarios_compare_berths(cli):
    write("cases.csv", "command,file,length-column,depot,moves,vehicles,service,berths\n" + "".join(
        f"haul,roads.csv,minutes,Yard,moves.csv,1,{service},Face=1; Dump=2\n" for service in (1, 2)
    ))  # fmt: skip
    assert [row["objective"] for row in cli("batch", "cases.csv", "--json").json["scenarios"]] == [43, 51]


def checked(cli, trips, *flags):
    write("trips.csv", trips)
    return cli("check", *flags, "--plan", "trips.csv", "--time-limit", 0.01, "--out", "a.json").status, transopt.load(
        "a.json"
    )


def test_the_outputs_tell_one_story_of_a_queue(cli):
    trips = "truck,from,to,loads\n1,Face,Crusher,2\n2,Face,Crusher,1\n2,Face,Dump,1\n"
    _, result = checked(cli, trips, *QUEUES, "--start", "06:00")
    traffic, trucks, berths = plots.pictures_of(result)[:3]
    assert {(track.name, track.detail, track.trips) for track in traffic.tracks} == {
        ("Loaded", "Face to Crusher", 3),
        ("Loaded", "Face to Dump", 1),
        ("Empty", "Yard to Face", 2),
        ("Empty", "Crusher to Face", 2),
    }
    empty, wait, serve, loaded = Activity.EMPTY, Activity.WAITING, Activity.SERVICE, Activity.LOADED
    assert trucks.timeline.rows[1].spans[:4] == [(0, 2, empty), (2, 6, wait), (6, 10, serve), (10, 15, loaded)]
    assert [(row.name, [span[:2] for span in row.spans]) for row in berths.timeline.rows] == [
        ("Face", [(2, 6), (6, 10), (20, 24), (24, 28)]),
        ("Queue at Face", [(2, 6)]),
    ]
    page = list(pages_of(result))[1][0]
    rows = [dict(zip(page.table.columns, row, strict=True)) for row in page.table.rows if row[0]]
    assert [(row["no."], row["place"], row["time"].text, row["instruction"]) for row in rows] == [
        (1, "Face", "06:02", "Wait 4 min, until 06:06. Load. Go by Mid"),
        (2, "Crusher", "06:15", "Tip. Go by Mid"),
        (1, "Face", "06:24", "Load. Go by Mid"),
        (3, "Dump", "06:32", "Tip. End"),
    ]
    transopt.save(result, "a.xlsx")
    assert ("Face", 4, None, 1, pytest.approx(16 / 36), 4) in list(openpyxl.load_workbook("a.xlsx")["Places"].values)


@pytest.mark.parametrize(
    ("service", "cause"), [(1, "The trucks hold the shift back"), (30, "The berth at Face holds the shift back")]
)
def test_what_holds_the_shift_back_is_named(cli, service, cause):
    write("places.csv", f"place,service,berths\nFace,{service},1\n")
    flags = ("--vehicles", 2, "--places", "places.csv", "--objective", "longest")
    _, result = checked(cli, "truck,from,to,loads\n1,Face,Crusher,2\n2,Face,Crusher,1\n2,Face,Dump,1\n", *SITE, *flags)
    assert cause in result._repr_html_()


def test_maps_and_navigators_get_the_traffic_and_the_own_columns(cli):
    shutil.copy(DATA / "quarry_places.csv", "places.csv")
    flags = ("--moves", DATA / "quarry_moves.csv", "--payload", 200, "--speed", "25km/h", "--places", "places.csv")
    assert cli("haul", *QUARRY, *flags, "--out", "a.geojson", "--out", "a.gpx", "--out", "a.html").status == 0
    with open("a.geojson", encoding="utf-8") as file:
        properties = [feature["properties"] for feature in json.load(file)["features"]]
    assert {"name": "Loaded", "label": "North face to Crusher", "trips": 3} in properties
    texts = [point.findtext("{*}desc") for point in ElementTree.parse("a.gpx").findall("{*}wpt")]
    assert len(texts) == 5
    assert any("radio: Channel 2. material: Ore" in text for text in texts)


def test_a_way_that_was_driven_before_is_told_by_its_end(cli):
    _, result = checked(cli, "truck,from,to,loads\n1,Face,Crusher,2\n1,Face,Dump,1\n1,Face,Crusher,1\n", *QUEUES)
    table = next(iter(HaulageView().pages(result.problem, result.plan))).table
    assert table.rows[-2][table.columns.index("instruction")] == "Load. Go to no. 2 as before"


def test_a_long_way_without_coordinates_is_told_by_its_junctions():
    roads = [(node, node + 1, 2) for node in range(300)] + [(node, -node, 1) for node in range(2, 300, 2)]
    ((page, _),) = pages_of(transopt.solve(transopt.Haulage(roads, 0, 1, {(0, 300): 1})))
    rows = [dict(zip(page.table.columns, row, strict=True)) for row in page.table.rows[1:]]
    assert [(row["place"], row["after"].value) for row in rows] == [("0", 0), ("120", 240), ("240", 240), ("300", 120)]
    told = " ".join(row["instruction"] for row in rows)
    assert re.findall(r"\d+", told) == [str(node) for node in range(2, 300, 2)]
