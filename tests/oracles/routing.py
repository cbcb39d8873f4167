import heapq
import math
from functools import partial

from tests.oracles import Suite
from transopt import OpenRouting


def random_length(rng, scale, whole):
    return (rng.randint(0, 6) if whole else rng.choice([0.0, 1.5, rng.uniform(0, 9), rng.uniform(0, 9)])) * scale


def random_roads(rng, scale, nodes, extra=0):
    whole = rng.random() < 0.5
    names = rng.choice([list(range(nodes)), [f"n{i}" for i in range(nodes)], [(i, 0) for i in range(nodes)]])
    rng.shuffle(names)
    reach = rng.choice([1, 2, nodes])
    pairs = [(rng.randrange(max(0, node - reach), node), node) for node in range(1, nodes)]
    pairs += [(rng.randrange(nodes), rng.randrange(nodes)) for _ in range(extra)]
    rng.shuffle(pairs)
    return names, [(names[a], names[b], random_length(rng, scale, whole)) for a, b in pairs]


def generate(rng, scale, loops=False, per_vehicle=False):
    names, roads = random_roads(rng, scale, rng.randint(3 if loops else 1, 8), rng.randint(1, 5) * loops)
    vehicles = rng.randint(1, 3 if per_vehicle else 4)
    options = {}
    if rng.random() < 0.3:
        options["stops"] = rng.sample(names, rng.randint(0, len(names)))
    if per_vehicle:
        if rng.random() < 0.5:
            options["weights"] = [rng.choice([1, 1, 2, 1.5]) for _ in range(vehicles)]
        if rng.random() < 0.5:
            options["max_route_length"] = rng.randint(4, 25) * scale
        if rng.random() < 0.5 or not options.keys() - {"stops"}:
            options["objective"] = "longest"
    if "objective" not in options and rng.random() < 0.3:
        options["vehicle_cost"] = rng.choice([1, 2.5, 40]) * scale
    return OpenRouting(roads, rng.choice(names), vehicles, **options)


def shortest_walks(problem):
    """The shortest walk from the depot that covers each set of stops, by Dijkstra over all walks."""
    network, labels = problem.network, list(problem.network.labels)
    bit = {labels.index(stop): 1 << at for at, stop in enumerate(problem.stops)}
    roads = list(zip(network.u.tolist(), network.v.tolist(), network.length.tolist(), strict=True))
    roads += [(b, a, length) for a, b, length in roads]
    best, seen, heap = {}, set(), [(0, labels.index(problem.depot), 0)]
    while heap:
        length, node, covered = heapq.heappop(heap)
        if (node, covered) not in seen:
            seen.add((node, covered))
            best.setdefault(covered, length)
            for a, b, leg in roads:
                if a == node:
                    heapq.heappush(heap, (length + leg, b, covered | bit.get(b, 0)))
    return best


def exhaustive(problem):
    limit = math.inf if problem.max_route_length is None else problem.max_route_length * (1 + 1e-9)
    walks = {covered: length for covered, length in shortest_walks(problem).items() if length <= limit}
    best = {0: 0}
    for weight in problem.weights or [1] * problem.vehicles:
        for done, cost in list(best.items()):
            for covered, length in walks.items():
                if problem.objective == "longest":
                    new = max(cost, weight * length)
                else:
                    new = cost + weight * length + problem.vehicle_cost
                best[done | covered] = min(new, best.get(done | covered, math.inf))
    return best.get((1 << len(problem.stops)) - 1)


def published(entry):
    if entry["problem"] == "open_tree_routing":
        for case in entry["cases"]:
            given = case["input"]
            yield OpenRouting(given["edges"], given["depot"], given["vehicles"]), case["answer"]


SUITES = [
    Suite(
        "routing-tree",
        generate,
        exhaustive,
        exact=("chains", "greedy", "knapsack-1", "knapsack-2", "leaf-intervals"),
        forms=("pooled", "per-vehicle"),
    ),
    Suite("routing-loops", partial(generate, loops=True), exhaustive, needs_highs=True),
    Suite("routing-per-vehicle", partial(generate, per_vehicle=True), exhaustive, needs_highs=True),
]
