"""Bad input is named, with a remedy."""

import math

import numpy as np
import pytest
import shapely

from benchmarks.cases.polygon import polygon_points, yard
from transopt import InputError, InputWarning, PolygonPath, PolygonPlan, check, solve

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
HOLED = shapely.Polygon(SQUARE, [[(1, 1), (2, 1), (2, 2), (1, 2)]])
REVISIT = {"rule": "revisit"}


@pytest.mark.parametrize(
    ("polygon", "options", "message"),
    [
        ([(0, 0), (4, 4), (4, 0), (0, 4)], {}, r"crosses or overlaps itself at \(2, 2\)"),
        ([(0, 0), (4, 0), (2, 2), (4, 4), (0, 4), (2, 2)], {}, r"touches itself at \(2, 2\), near vertex 2"),
        ([(0, 0), (4, 0), (6, 0), (4, 0), (4, 4)], {}, "itself at"),
        ([], {}, "too few vertices: 0"),
        (shapely.Polygon(), {}, "too few vertices: 0"),
        ([(0, 0), (1, 1), (1, 1), (0, 0)], {}, "too few vertices: 2"),
        ([(0, 0), (1, 1), (2, 2)], {}, "zero area"),
        ([(0, 0), (1, math.nan), (2, 5)], {}, r"Vertex 1 is \(1.0, nan\)"),
        ([(0, 0), (1, 0), (math.inf, 5)], {}, "Vertex 2 .* finite"),
        ([(0, 0), (1, 0), (1e-200, 5)], {}, "Vertex 2 .* between 1e-100"),
        ([(0, 0), (1,), (2, 5)], {}, r"Vertex 1 is \(1,\), which is not a point"),
        ([(0, 0), (1, 0), ("2", "5")], {}, "Vertex 2 .* not a point"),
        ([(0, 0), None, (2, 5)], {}, "Vertex 1 is None"),
        ([1, 2, 3], {}, "Vertex 0 is 1"),
        ("pit.csv", {}, "read_polygon"),
        (shapely.MultiPolygon([shapely.box(0, 0, 1, 1), shapely.box(2, 2, 3, 3)]), {}, "MultiPolygon with 2 parts"),
        (shapely.LineString(SQUARE), {}, "is a LineString"),
        (HOLED, {}, 'a hole. Holes need the rule "revisit"'),
        (HOLED, {"rule": "visit-once"}, "Holes need"),
        (shapely.Polygon(SQUARE, [[(5, 5), (6, 5), (6, 6)]]), REVISIT, "A hole lies outside"),
        (SQUARE, {"start": 4}, "The start is 4, which is out of range.* 0 to 3"),
        (SQUARE, {"start": -1}, "The start is -1, which is out of range"),
        (SQUARE, {"start": 1.5}, "The start is 1.5"),
        (SQUARE, {"start": True}, "The start is True"),
        (SQUARE, {"start": (1, 1)}, 'The start is a point, which needs the rule "revisit"'),
        (SQUARE, {"rule": "shortest"}, "The rule is 'shortest'"),
        (SQUARE, {"stops": [1, 2]}, 'needs the rule "revisit"'),
        (SQUARE, {"stops": [], **REVISIT}, "stops is empty"),
        (SQUARE, {"stops": 2, **REVISIT}, "stops is 2"),
        (SQUARE, {"stops": [1, 7], **REVISIT}, r"stops\[1\] is 7, which is out of range"),
        (SQUARE, {"stops": [(7, 2)], **REVISIT}, r"stops\[0\] is \(7, 2\), which lies outside .* 3 from its edge"),
        (HOLED, {"stops": [(1.5, 1.5)], **REVISIT}, "in a hole"),
        (SQUARE, {"forbidden": [(0, 1)], **REVISIT}, 'not supported with the rule "revisit"'),
        (SQUARE, {"costs": {(0, 1): 2}, **REVISIT}, 'not supported with the rule "revisit"'),
        (SQUARE, {"forbidden": (0, 1)}, "forbidden has 0, which is not a leg"),
        (SQUARE, {"forbidden": [(0, 9)]}, r"leg \(0, 9\) in forbidden is 9"),
        (SQUARE, {"forbidden": [(2, 2)]}, "same place"),
        (SQUARE, {"costs": {(0, 1): -2}}, r"leg \(0, 1\) is -2"),
        (SQUARE, {"costs": {(0, 1): math.nan}}, r"leg \(0, 1\) is nan"),
        (SQUARE, {"costs": np.ones((3, 3))}, "4 by 4"),
        (SQUARE, {"costs": math.dist}, "neither a mapping"),
        (SQUARE, {"costs": -np.ones((4, 4))}, r"costs\[0\]\[1\] is -1"),
        ([*SQUARE, SQUARE[0]], {"costs": {(0, 1): 2, (4, 1): 3}}, "two costs"),
    ],
)
def test_bad_problems(polygon, options, message):
    with pytest.raises(InputError, match=message):
        PolygonPath(polygon, **options)


def test_limits():
    with pytest.raises(InputError, match="1,000,000,000 vertices, past the limit of 200,000"):
        PolygonPath(np.broadcast_to(np.zeros(2), (10**9, 2)))
    with pytest.raises(InputError, match="30,001 places to visit, past the limit of 30,000"):
        PolygonPath(polygon_points(30_001))
    with pytest.raises(InputError, match="past the limit of 2,000 with holes"):
        PolygonPath(yard(2_000, 1, 0)[0], **REVISIT)
    with pytest.raises(InputError, match="5,001 points, past the limit of 5,000"):
        PolygonPath(polygon_points(5_000), stops=[(0, 0)], **REVISIT)
    with pytest.raises(InputError, match="table of costs is limited to 2,000"):
        PolygonPath(polygon_points(2_001), costs=np.broadcast_to(1.0, (2_001, 2_001)))


@pytest.mark.parametrize("plan", ["012", 5, [0, -1], [0, 1.5], [[0, 1]]])
def test_bad_plans(plan):
    with pytest.raises(InputError, match=r"The plan is|of the order"):
        check(PolygonPath(SQUARE), plan)


def test_a_path_must_be_a_line():
    with pytest.raises(InputError, match="The path is"):
        PolygonPlan([0], shapely.Point(0, 0))


def test_the_interval_method_refuses_stops_off_one_ring():
    with pytest.raises(InputError, match="all stops on one ring"):
        solve(PolygonPath(HOLED, **REVISIT), "intervals")


def test_heights_are_not_dropped_silently():
    with pytest.warns(InputWarning, match="Heights"):
        assert solve(PolygonPath([(0, 0, 1), (3, 0, 9), (3, 4, 2)])).objective == 7


def test_the_callers_array_stays_the_callers():
    points = np.array(SQUARE, float)
    problem = PolygonPath(points)
    points[0] = 9
    assert problem.points.tolist() == list(map(list, SQUARE))
    assert not problem.points.flags.writeable


def test_indices_run_through_the_boundary_the_holes_and_the_points():
    problem = PolygonPath(HOLED, (3, 1), stops=[5, (3, 3), shapely.Point(4, 4)], **REVISIT)
    assert problem.points[problem.stops].tolist() == [[2, 1], [3, 3], [4, 4], [3, 1]]
    assert (problem.stops, problem.start) == ([5, 8, 9, 10], 10)
