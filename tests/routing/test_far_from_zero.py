"""Times, loads and lengths in large numbers, and times on the clock. All are made up."""

from pathlib import Path

import pytest

import transopt
from transopt import Routing
from transopt.contract.family import family_of
from transopt.present.clock import TimeScale

NOW = 1_700_000_000


def faults(problem, *routes):
    return [fault.cause for fault in transopt.check(problem, routes).violations]


@pytest.mark.parametrize(
    ("zero", "leg", "too_soon"),
    [(NOW, 60, 1), (NOW, 60.0, 1), (NOW, 60.1, 0.001), (NOW + 0.3, 60.1, 0.001), (NOW * 10**6, 60.0, 1), (0, 2e9, 1)],
)
@pytest.mark.parametrize("place", ["d", "b"])
def test_lateness_does_not_depend_on_where_time_begins(zero, leg, too_soon, place):
    def closing_at(time):
        windows = {"a": (zero + leg, None), place: (0, time)}
        return Routing([("d", "a", 1), ("a", "b", leg)], "d", 1, windows=windows)

    assert faults(closing_at(zero + leg + leg), ["d", "a", "b"]) == []
    assert faults(closing_at(zero + leg + leg - too_soon), ["d", "a", "b"]) == ["late"]


def test_many_small_legs_lose_nothing_beside_a_timestamp():
    roads = [(node, node + 1, 0.4) for node in range(500)]
    assert faults(Routing(roads, 0, 1, windows={0: (NOW, NOW + 200)}), range(501)) == []


@pytest.mark.parametrize(("unit", "opens"), [(1.0, NOW), (0.1, 0)])
@pytest.mark.parametrize(("closes", "total"), [(7, 7), (6, 11)])
def test_solver_and_twin_agree_with_the_checker_on_timestamps(unit, opens, closes, total):
    windows = {0: (opens, None), "near": (NOW + unit, NOW + 99), "far": (NOW + 5 * unit, NOW + closes * unit)}
    problem = Routing([(0, "near", unit), (0, "far", 5 * unit)], 0, 1, windows=windows)
    for method in ("search", "milp"):
        result = transopt.solve(problem, method=method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(total * unit))
        assert all(served.time > NOW for served in result.plan.served[0])
    assert transopt.verify(problem, result).verdict == "confirmed"


def test_a_stop_that_closes_half_a_second_too_soon_is_named():
    result = transopt.solve(Routing([("d", "a", 60.5)], "d", 1, windows={"d": (NOW, None), "a": (0, NOW + 60)}))
    assert result.status == "infeasible"
    assert "closes at 1700000060, and no vehicle can be there before 1700000060.5." in result.reason


@pytest.mark.parametrize("kind", [int, float])
def test_whole_loads_and_lengths_are_exact_whatever_their_type(kind):
    roads = [(0, 1, kind(10**10)), (1, 2, kind(1))]
    assert faults(Routing(roads, 0, 1, max_route_length=1e10 + 1), [0, 1, 2]) == []
    assert faults(too_long := Routing(roads, 0, 1, max_route_length=1e10), [0, 1, 2]) == ["too-long"]
    assert transopt.solve(too_long).status == "infeasible"
    loads = Routing([(0, 1, 1), (1, 2, 1)], 0, 2, demand={1: kind(10**10), 2: kind(1)}, capacity=1e10)
    in_one = transopt.RoutingPlan([[0, 1, 2]], served=[[(1, 1, 1e10), (2, 2, 1.0)]])
    assert [fault.cause for fault in transopt.check(loads, in_one).violations] == ["overloaded"]
    assert transopt.solve(loads, method="search").objective == 3


def test_the_twin_has_a_second_trip_for_one_unit_too_many():
    loads = {"demand": {1: 5 * 10**9, 2: 5 * 10**9 + 1}, "capacity": 10**10, "reloads": True}
    problem = Routing([(0, 1, 1), (0, 2, 1)], 0, 1, **loads)
    assert family_of(problem).formulation(problem, "per-vehicle").trip_count(0) == 2


def test_a_fault_shows_as_much_of_a_clock_time_as_there_is():
    times = [TimeScale(23 * 60).in_full(time) for time in (30, 30.5, 90, 90 + 0.25 / 60, 60 - 1e-9)]
    assert times == ["23:30", "23:30:30", "00:30 +1", "00:30:00.25 +1", "00:00 +1"]


def test_the_command_gives_faults_and_reasons_on_the_clock(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("roads.csv").write_text("from,to,length_km\nYard,Pit,45.5\n")
    Path("stops.csv").write_text("place,opens,closes\nPit,06:00,06:30\n")
    Path("plan.csv").write_text("vehicle,place\n1,Yard\n1,Pit\n")
    Path("moves.csv").write_text("from,to,loads\nYard,Pit,1\n")
    Path("trips.csv").write_text("truck,from,to\n1,Yard,Pit\n")
    fleet = ("roads.csv", "--depot", "Yard", "--vehicles", 1, "--speed", "60km/h", "--start", "06:00")
    ran = cli("check", *fleet, "--stops", "stops.csv", "--plan", "plan.csv")
    assert "Route 1 reaches 'Pit' at 06:45:30, and it closes at 06:30." in ran.out
    assert "'Pit' closes at 06:30, and no vehicle can be there before 06:45:30." in ran.out
    ran = cli("check", *fleet, "--moves", "moves.csv", "--shift", 30, "--plan", "trips.csv")
    assert "Truck 1 finishes at 06:45:30, and the shift ends at 06:30." in ran.out
