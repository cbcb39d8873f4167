"""Made-up trees, and the SciPy yardstick that they are timed against."""

import numpy as np


def tree_arrays(nodes, shape="random", seed=0):
    """Roads `(u, v, length)` with labels, order and direction shuffled. Node 0 is the root."""
    rng = np.random.default_rng(seed)
    child = np.arange(1, nodes)
    if shape == "random":
        parent = rng.integers(child)
    elif shape == "path":
        parent = np.maximum(child - 1 - (rng.random(nodes - 1) < 0.05), 0)
    else:
        parent = np.where(rng.random(nodes - 1) < 0.95, 0, rng.integers(child))
    labels = np.append(0, rng.permutation(child))
    order, flipped = rng.permutation(nodes - 1), rng.random(nodes - 1) < 0.5
    u, v = labels[parent][order], labels[child][order]
    return np.where(flipped, v, u), np.where(flipped, u, v), rng.integers(1, 1001, nodes - 1)


def scipy_traversal(u, v, length):
    """Build a CSR matrix and traverse it: the least that any tree algorithm must do."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    nodes = len(u) + 1
    breadth_first_order(csr_array((length, (u, v)), shape=(nodes, nodes)), 0, directed=False)
