"""General vehicle routing solvers, set up as favourably as we know how.

They get only the leaves, since visiting those visits every node, and a free way back to the depot.
"""

import numpy as np


def leaf_distances(u, v, length):
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes = len(u) + 1
    stops = np.union1d([0], np.flatnonzero(np.bincount(np.append(u, v)) == 1))
    graph = csr_array((length, (u, v)), shape=(nodes, nodes))
    distances = dijkstra(graph, directed=False, indices=stops)[:, stops].astype(np.int64)
    distances[:, 0] = 0
    return distances


def with_pyvrp(roads, vehicles, seconds):
    import pyvrp
    from pyvrp.stop import MaxRuntime

    distances = leaf_distances(*roads)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in distances],
        clients=[pyvrp.Client(location=stop) for stop in range(1, len(distances))],
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=[pyvrp.VehicleType(vehicles)],
        distance_matrices=[distances],
        duration_matrices=[np.zeros_like(distances)],
    )
    return pyvrp.solve(data, MaxRuntime(seconds), collect_stats=False, display=False).cost()


def with_or_tools(roads, vehicles, seconds):
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    distances = leaf_distances(*roads)
    model = pywrapcp.RoutingModel(manager := pywrapcp.RoutingIndexManager(len(distances), vehicles, 0))
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(distances.tolist()))
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromSeconds(seconds)
    objective = model.SolveWithParameters(search).ObjectiveValue()
    del manager  # only now, as the model does not keep it alive
    return objective
