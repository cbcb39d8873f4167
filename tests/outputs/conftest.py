import pytest

import transopt
from tests.outputs import samples


@pytest.fixture
def saved(tmp_path):
    """The path of the made-up mine's saved optimum."""
    transopt.save(transopt.solve(samples.mine()), tmp_path / "plan.json")
    return tmp_path / "plan.json"
