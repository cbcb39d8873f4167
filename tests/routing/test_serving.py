import pickle

import pytest

import transopt
from transopt import InputError, Routing, RoutingPlan, Served
from transopt.contract.family import family_of

ROADS = [("a", "b", 2), ("b", "c", 3), ("a", "d", 5)]
LOADED = {"demand": {"b": 3, "c": 4}, "capacity": 5}
TWO_TRIPS = ["a", "b", "a", "b", "c"]
WATERING = {"road_demand": {("b", "a"): 2, ("b", "c"): 4}, "capacity": 5, "reloads": True}


def problem_with(**options):
    return Routing(ROADS, "a", 2, **options)


def one_route(route, *served):
    return RoutingPlan([route], served=[served])


@pytest.mark.parametrize(
    ("options", "plan", "causes", "named"),
    [
        (LOADED, one_route(TWO_TRIPS, ("b", 1, 3), ("c", 4, 4)), ["overloaded"], "load 7 at step 0"),
        ({**LOADED, "reloads": True}, one_route(TWO_TRIPS, ("b", 3, 3), ("c", 4, 4)), ["overloaded"], "at step 2"),
        (LOADED, one_route(TWO_TRIPS, ("c", 4, 4)), ["unserved"], "passes 'b', but none serves it."),
        (LOADED, [TWO_TRIPS], ["unserved"], "does not say who serves it"),
        (LOADED, one_route(["a", "b"], ("b", 1, 3)), ["unvisited"], "'c'"),
        (LOADED, one_route(TWO_TRIPS, ("b", 1, 1), ("c", 4, 4)), ["wrong-amount"], "delivers 1 to 'b', which needs 3"),
        ({"demand": {"b": 3}}, one_route(TWO_TRIPS, ("b", 1, 4)), ["wrong-amount"], "delivers 4"),
        ({"demand": {"b": 3}}, one_route(TWO_TRIPS, ("b", 1, 1), ("b", 3, 2)), ["served-twice"], "split=True"),
        ({"demand": {"b": 3}}, one_route(TWO_TRIPS, ("b", 2, 3)), ["not-there", "unserved"], "'b' at step 2"),
        ({"demand": {"b": 3}}, one_route(TWO_TRIPS, ("b", 9, 3)), ["not-there", "unserved"], "'b' at step 9"),
        ({"demand": {"b": 3}}, one_route(TWO_TRIPS, ("b", 1, 3), ("c", 4, 1)), ["not-wanted"], "'c' at step 4"),
        ({"stops": ["b"], "service": 1}, one_route(TWO_TRIPS), ["unserved"], "'b'"),
        ({"stops": ["b"], "service": 2, "max_route_length": 3}, [["a", "b"]], ["too-long"], "4 long"),
        (WATERING, one_route(TWO_TRIPS, (("a", "b"), 3, 2, True), (("b", "c"), 4, 4, True)), ["overloaded"], "load 6"),
        (WATERING, one_route(TWO_TRIPS, (("a", "b"), 0, 2, True)), ["not-there", "unserved", "unserved"], "step 0"),
        ({**LOADED, "capacity": [3, 4]}, RoutingPlan([TWO_TRIPS], [2]), ["wrong-vehicle"], "with capacities"),
    ],
)
def test_violations_by_cause(options, plan, causes, named):
    violations = transopt.check(problem_with(**options), plan).violations
    assert [fault.cause for fault in violations] == causes
    assert named in violations[0].message


@pytest.mark.parametrize(
    ("options", "plan", "objective"),
    [
        ({**LOADED, "reloads": True}, [TWO_TRIPS], 9),
        ({**LOADED, "capacity": [4, 3]}, RoutingPlan([["a", "b"], ["a", "b", "c"]], [1, 0]), 7),
        (WATERING, one_route(TWO_TRIPS, (("b", "a"), 2, 2, True), (("c", "b"), 4, 4, True)), 9),
        ({"demand": {"b": 8}, "capacity": 5, "reloads": True, "split": True, "service": 10}, [TWO_TRIPS], 29),
        ({"demand": {"b": 0.1, "c": 0.2}, "capacity": 0.3}, [["a", "b", "c"]], 5),
        ({"stops": ["b"]}, one_route(TWO_TRIPS, ("b", 1), ("c", 4)), 9),
        ({"stops": ["b", "c"], "service": {"c": 0.5}}, one_route(TWO_TRIPS, ("c", 4)), 9.5),
    ],
)
def test_valid_plans(options, plan, objective):
    assert transopt.check(problem_with(**options), plan) == transopt.Check(objective)


def test_a_vehicle_reloads_only_at_its_own_depot():
    problem = Routing(ROADS, ["a", "b"], 1, demand={"c": 3, "d": 3}, capacity=3, reloads=True)
    assert transopt.check(problem, [["a", "d", "a", "b", "c"]]).valid
    assert not transopt.check(problem, [["a", "b", "c", "b"]]).valid
    problem = Routing(ROADS, ["a", "b"], 1, demand={"c": 6}, capacity=3, reloads=True, split=True)
    assert transopt.check(problem, [["b", "c", "b", "c"]]).valid
    assert not transopt.check(problem, [["a", "b", "c", "b", "c"]]).valid


def test_service_goes_to_the_vehicle_that_the_plan_names():
    problem, routes = problem_with(stops=["b", "c"], service=10, objective="longest"), [["a", "b", "c"], ["a", "b"]]
    assert transopt.check(problem, routes).objective == 25
    assert transopt.check(problem, RoutingPlan(routes, served=[[("c", 2)], [("b", 1)]])).objective == 15


def test_a_result_says_what_it_serves_and_is_checked_as_edited():
    problem = problem_with(demand={"b": 3, "c": 4}, roads=[("b", "c")])
    plan = pickle.loads(pickle.dumps(transopt.solve(problem, "milp", warm_start=False).plan))
    assert plan.served == [[Served("b", 1, 3), Served(("b", "c"), 2, 0, True), Served("c", 2, 4)]]
    plan.served[0].pop()
    assert [fault.cause for fault in transopt.check(problem, plan).violations] == ["unserved"]


@pytest.mark.parametrize("served", [[], [["b"]], [[("b", -1, 1)]], [[("b", 1, -1)]], [[("b", 1, 1, True)]], "b"])
def test_served_must_fit_the_routes(served):
    with pytest.raises(InputError, match=r"serve|amount"):
        RoutingPlan([["a", "b"]], served=served)


def test_the_sheet_shows_the_load():
    problem = problem_with(**WATERING, demand={"b": 1}, service=10)
    sheet = family_of(problem).view().sheet(problem, RoutingPlan([TWO_TRIPS]))
    assert sheet.columns[4:] == ("running distance", "road number", "service", "served on road", "served", "load")
    assert [row[4:] for row in sheet.rows] == [
        (0, None, None, None, None, 3),
        (12, 0, 10, 2, 1, 0),
        (14, 0, None, None, None, 4),
        (16, 0, None, None, None, 4),
        (19, 1, None, 4, None, 0),
    ]


@pytest.mark.parametrize(
    ("served", "causes"),
    [
        (["", "Yes", "", "no", "x"], []),
        (["0", "3,0", "0", "0", "4"], []),
        (["", "", "", "3", "4"], ["overloaded"]),
        (["", "2.5", "", "", "4"], ["wrong-amount"]),
    ],
)
def test_a_planners_own_sheet_is_replayed(served, causes):
    problem = problem_with(**LOADED, reloads=True)
    plan = family_of(problem).view().plan_from_sheet(problem, {"place": TWO_TRIPS, "served": served})
    assert [fault.cause for fault in transopt.check(problem, plan).violations] == causes


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"demand": {"b": 3, "c": 4}, "capacity": 4}, 5),
        ({"demand": {"b": 5, "c": 3}, "capacity": 4, "split": True}, 5),
        ({"pickup": {"b": 3, "c": 4}, "capacity": 4}, 5),
        ({"road_demand": {("a", "b"): 3, ("b", "c"): 4}, "capacity": 4}, 5),
        ({"service": 2, "max_route_length": 5}, 9),
        ({"windows": {"b": (9, 9), "c": (0, 3)}}, 5),
    ],
)
def test_routes_are_right_if_the_near_job_can_be_left_to_the_second(options, cost):
    problem = Routing([("a", "b", 2), ("b", "c", 1)], "a", 2, **options)
    assert transopt.check(problem, [["a", "b", "c"], ["a", "b"]]) == transopt.Check(cost)
    assert not transopt.check(problem, [["a", "b", "c"]])


def test_an_optional_stop_does_not_take_the_room_of_one_that_is_not():
    problem = Routing([("a", "b", 2), ("b", "c", 1)], "a", 1, demand={"b": 3, "c": 4}, prizes={"b": 9}, capacity=4)
    assert transopt.check(problem, [["a", "b", "c"]]) == transopt.Check(3 + 9)


def test_the_checker_takes_back_a_choice_that_leaves_no_room():
    demand = dict(enumerate([5, 4, 3, 3, 3, 2], 1))  # only 5 + 3 + 2 and 4 + 3 + 3 fit
    line, route = [(node - 1, node, 1) for node in demand], range(7)
    assert transopt.check(Routing(line, 0, 2, demand=demand, capacity=10), [route, route]) == transopt.Check(12)
    assert not transopt.check(Routing(line, 0, 2, demand=demand, capacity=[19, 0.5]), [route, route])
