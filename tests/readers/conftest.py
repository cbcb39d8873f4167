import warnings

import pytest

import transopt


@pytest.fixture(autouse=True)
def no_unexpected_warning(request):
    with warnings.catch_warnings():
        if not request.node.get_closest_marker("filterwarnings"):
            warnings.simplefilter("error", transopt.InputWarning)
        yield


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="roads.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file
