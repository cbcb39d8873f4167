import ast
import subprocess
import sys

import transopt
from tests.support import ROOT

LAYERS = [
    "core",
    "modeling",
    "problems",
    "solving",
    "verification",
    "batch",
    "io",
    "report",
    "files",
    "cli",
    "__main__",
]
SOURCE = ROOT / "transopt"


def imports(path):
    """The transopt modules that a file imports anywhere, each as a list of names."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1:] for name in names if name.startswith("transopt."))


def test_imports_run_one_way():
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__init__.py"}:
        own = path.relative_to(SOURCE).with_suffix("").parts
        for target in imports(path):
            assert LAYERS.index(target[0]) <= LAYERS.index(own[0]), (path, target)
            if own[0] == target[0] == "problems":
                assert own[1] == target[1], (path, target)


def test_importing_every_public_name_loads_nothing_heavy():
    script = "from transopt import *; import sys; print({'pyomo', 'highspy', 'numba', 'matplotlib'} & set(sys.modules))"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=ROOT)
    assert ran.stdout == "set()\n"


def test_type_checkers_see_every_public_name():
    assert {target[-1] for target in imports(SOURCE / "__init__.py")} == set(transopt.__all__)
