import math
import random
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from tests.oracles import jeep as oracle
from transopt import InputError, JeepLine, check, even_spacing, solve
from transopt.problems.jeep.decimals import exact, whole_lengths


def trips(result):
    return [stage.round_trips for stage in result.plan.stages]


def test_last_trip_replaces_several_round_trips():
    """The paper gives 5."""
    result = solve(JeepLine(1, 3, depots=[], deliver=2))
    assert (result.status, result.objective, trips(result)) == ("optimal", 3, [0])


@pytest.mark.parametrize("method", ["stages", "skip"])
@pytest.mark.parametrize("distance", [5, 7, 10])
def test_one_trip_does_where_the_paper_divides_by_zero_or_less(distance, method):
    assert solve(JeepLine(distance, 10, depots=0), method).objective == distance


def test_stage_by_stage_is_as_good_as_any_order_of_drives():
    for tank, gaps in [(3, [1, 1, 2]), (4, [1, 1, 3]), (4, [1, 4]), (5, [2, 4]), (5, [1, 2, 3]), (4, [2, 3])]:
        places = np.cumsum(gaps).tolist()
        roads = [(at, at + 1, gap) for at, gap in enumerate(gaps)]
        expected = oracle.any_drive(roads, 0, len(gaps), tank, most=9)
        assert solve(JeepLine(places[-1], tank, depots=places[:-1])).objective == expected


@pytest.mark.parametrize("method", ["stages", "skip"])
def test_the_unit_changes_no_trip_count(method):
    rng = random.Random(0)
    for _ in range(150):
        tank, depots, deliver = rng.randint(3, 30), rng.randint(0, 9), rng.randint(0, 40)
        distance = (depots + 1) * rng.randint(1, (tank - 1) // 2)
        whole = solve(JeepLine(distance, tank, depots=depots, deliver=deliver), method)
        assert type(whole.objective) is int
        for shrink in (lambda x: x / 10, lambda x: x * 0.1, lambda x: x / 10 / 100, lambda x: Decimal(x) / 10):
            small = solve(JeepLine(shrink(distance), shrink(tank), depots=depots, deliver=shrink(deliver)), method)
            assert trips(small) == trips(whole)


def test_digits_beyond_a_float_count():
    assert trips(solve(JeepLine(1, 3, depots=0, deliver=Decimal("2.00000000000000000001")))) == [1]


def test_arrays_of_lengths_are_read_like_single_numbers():
    rng = np.random.default_rng(0)
    edges = [0, 0.1 * 3, 1e-300, 1e100, 999.9999999999999, 0.001, 0.9999999999999994, 1e15, 123456789012345.5]
    for lengths in (np.append(10 ** rng.uniform(-12, 18, 3000), edges), rng.integers(0, 900, 99) / 10):
        whole, unit = whole_lengths(lengths)
        assert [number * unit for number in whole.tolist()] == [oracle.typed(length) for length in lengths]
    assert exact(np.float32(0.1), "A number") == Fraction(1, 10)


def test_fine_gives_his_depots():
    result = solve(JeepLine(Fraction(23, 15) * 30, 30))
    assert (result.objective, list(result.plan.depots), trips(result)) == (90, [6, 16], [2, 1, 0])


def test_fine_delivers():
    """From 1.5 to 2 tankfuls takes 1/6 of a range, and the third 1/5."""
    result = solve(JeepLine(11, 30, deliver=45))
    assert (result.objective, list(result.plan.depots), trips(result)) == (90, [6], [2, 1])


@pytest.mark.parametrize(("kept", "tankfuls"), [(0, 1001), (0, 1003.5), (0, 20_000.25), (5000.5, 9000.75)])
def test_fine_matches_the_plain_sum_on_long_crossings(kept, tankfuls):
    problem = JeepLine(oracle.farthest(tankfuls, kept), 1, deliver=kept)
    assert solve(problem).objective == pytest.approx(tankfuls, rel=1e-11)


def test_twenty_tank_ranges():
    result = solve(JeepLine(10_000, 500))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(500 * math.exp(40 - np.euler_gamma) / 4, rel=1e-13)
    assert len(result.plan.runs) < 1_100
    stage = result.plan.stages[-(10**9)]
    assert (stage.round_trips, stage.fuel_left) == (10**9 - 1, 500 * (10**9 - 1))
    assert stage.end - stage.start == pytest.approx(500 / (2 * 10**9 - 1), rel=1e-4)
    assert next(result.plan.drives()).load == 500


def test_twenty_tank_ranges_over_fixed_depots():
    wanted = 0
    for _ in range(100):  # a stage burns 1 of a tank of 5
        wanted += 1 + 2 * max(0, -(-(wanted - 4) // 3))
    assert solve(JeepLine(100, 5, depots=99)).objective == wanted > 2**64


@pytest.mark.parametrize(
    ("problem", "limit"),
    [
        (JeepLine(25, 1), r"needs 7.27\d*e\+20 .* limit of 1e\+18 stages"),
        (JeepLine(1e100, 1e-100), r"limit of 1e\+100"),
        (JeepLine(119, 1), r"limit of 1e\+100"),
        (JeepLine(1000, 1, depots=5000), r"limit of 1e\+100"),
        (JeepLine(2000, 3, depots=range(1, 2000)), r"limit of 1e\+100"),
        (JeepLine(20, 1, depots=10**9), "limit of 100,000"),
    ],
)
def test_limits_are_stated(problem, limit):
    with pytest.raises(InputError, match=limit):
        solve(problem)


def test_an_impossible_stage_counts_before_the_limit_on_fuel():
    assert "from 0 to 2 " in solve(JeepLine(2000, 3, depots=range(2, 2000))).reason


def method_2_as_printed(stages, tank, burn, fuel):
    for _ in range(stages):
        fuel += 2 * burn * (fuel // (tank - 2 * burn)) + burn
    return fuel


def test_runs_equal_the_stages_taken_singly():
    rng = random.Random(1)
    for _ in range(12):
        stages, burn, deliver = rng.choice([7, 1001, 1500]), rng.randint(1, 3), rng.choice([0, 777])
        tank = rng.randint(stages * burn // 3 + 1, 2 * stages * burn)
        even = JeepLine(stages * burn, tank, depots=stages - 1, deliver=deliver)
        listed = solve(JeepLine(stages * burn, tank, depots=range(burn, stages * burn, burn), deliver=deliver))
        assert solve(even).plan.stages == listed.plan.stages
        skip = solve(even, "skip")
        assert (skip.status, skip.bound) == ("feasible", None)
        assert skip.objective == method_2_as_printed(stages, tank, burn, deliver) >= listed.objective


def test_a_billion_depots_take_a_run_for_each_tankful():
    problem = JeepLine(1500, 500, depots=10**9)
    least, first, second = solve(JeepLine(1500, 500)), solve(problem), solve(problem, "skip")
    assert least.objective < first.objective < second.objective < least.objective * (1 + 1e-7)
    assert (len(second.plan.runs), len(second.plan.stages)) == (57, 10**9 + 1)
    assert second.plan.depots[10**8] == pytest.approx(1500 * (10**8 + 1) / (10**9 + 1), rel=1e-14)


@pytest.mark.parametrize("deliver", [0, 0.4, 2.5])
def test_ever_finer_subdivisions_fall_to_fine(deliver):
    least = solve(JeepLine(1.9, 1, deliver=deliver), "milp", warm_start=False).objective
    fuel = [solve(JeepLine(1.9, 1, depots=10**power - 1, deliver=deliver)).objective for power in range(1, 9)]
    assert all(coarse >= finer >= least for coarse, finer in pairwise(fuel))
    assert fuel[-1] == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (JeepLine(1000, 500, depots=[300]), ["from 300 to 1000", "burns 700", "only 500"]),
        (JeepLine(7, 5, depots=[3]), ["from 0 to 3", "burns 3", "tank of 5", "leaves 2", "4 is needed at 3"]),
        (JeepLine(1.00000000001, 1, depots=0), ["burns 1.00000000001"]),
    ],
)
def test_infeasible_names_the_stage(problem, words):
    result = solve(problem)
    assert result.status == "infeasible"
    assert [word for word in words if word not in result.reason] == []


@pytest.mark.parametrize("depots", ["anywhere", 0, 3, []])
def test_no_distance(depots):
    result = solve(JeepLine(0, 5, depots=depots, deliver=12))
    assert (result.objective, list(result.plan.stages)) == (12, [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tank": 0}, "The tank is 0"),
        ({"tank": "5"}, "not a number"),
        ({"tank": Decimal("1e-999999999")}, "The tank"),
        ({"distance": -1}, "The distance is -1"),
        ({"distance": math.nan}, "The distance is nan"),
        ({"distance": 1e-200}, "at least 1e-100"),
        ({"consumption": 0}, "The consumption is 0"),
        ({"deliver": -2}, "deliver is -2"),
        ({"depots": [3, 12]}, "Depot 2 is at 12"),
        ({"depots": [0]}, "Depot 1 is at 0"),
        ({"depots": [10]}, "Depot 1 is at 10"),
        ({"depots": [-1]}, "depot 1 is -1"),
        ({"depots": [0.3, 5, 0.1 * 3]}, "0.3 is repeated"),
        ({"depots": 2.5}, "positions go in a list"),
        ({"depots": -1}, "count of depots"),
        ({"depots": True}, "count of depots"),
        ({"depots": "nodes"}, "anywhere"),
        ({"depots": None}, "anywhere"),
        ({"depots": 10**13}, "limit of 1,000,000,000,000"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        JeepLine(**{"distance": 10, "tank": 5} | options)


@pytest.mark.parametrize(
    ("depots", "method"), [(3, "fine"), ("anywhere", "stages"), ("anywhere", "skip"), ([2], "skip")]
)
def test_methods_refuse_other_depots(depots, method):
    with pytest.raises(InputError, match=method):
        solve(JeepLine(6, 5, depots=depots), method)


@pytest.mark.parametrize("budget", [10**6, 5000, 4000, 3900])
def test_even_spacing_has_the_fewest_depots(budget):
    found = even_spacing(JeepLine(1000, 500), budget)
    fuel = [solve(JeepLine(1000, 500, depots=depots)).objective or math.inf for depots in range(found.depots + 1)]
    assert min(fuel[:-1]) > budget >= fuel[-1] == pytest.approx(found.fuel, rel=1e-15)
    assert found.spacing == 1000 / (found.depots + 1)


def test_even_spacing_meets_a_tight_budget():
    problem = JeepLine(3, 1, deliver=0.5)
    budget = solve(problem).objective * (1 + 1e-8)
    found = even_spacing(problem, budget)
    assert found.depots > 10**6
    assert check(found.problem, solve(found.problem).plan).objective <= budget


@pytest.mark.parametrize(("ranges", "tankfuls", "depots"), [(Fraction(4, 3), 2, 3), (Fraction(563, 315), 5, 562)])
def test_even_spacing_can_attain_fine(ranges, tankfuls, depots):
    assert even_spacing(JeepLine(ranges, 1), tankfuls).depots == depots


def test_no_spacing_beats_fine():
    found = even_spacing(JeepLine(1000, 500), 3836)
    assert (bool(found), found.depots, found.least_fuel) == (False, None, pytest.approx(3836.496836))
    assert "3836.49" in found.reason


def test_even_spacing_refusals():
    with pytest.raises(InputError, match="leave them out"):
        even_spacing(JeepLine(10, 5, depots=3), 100)
    with pytest.raises(InputError, match="budget is -1"):
        even_spacing(JeepLine(10, 5), -1)
    with pytest.raises(InputError, match="limit of 1,000,000,000,000 depots"):
        even_spacing(JeepLine(sum(Fraction(1, 2 * k + 1) for k in range(40)), 1), 40)
