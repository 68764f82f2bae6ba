"""What `import subtick` loads and offers."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import subtick as st
from readers import markets, writers


def test_importing_loads_no_heavy_library():
    script = "import sys, subtick; subtick.simulate, subtick.fit_response; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    loaded = set(done.stdout.split())
    assert "subtick._core" in loaded
    assert not loaded & {"polars", "scipy", "matplotlib", "pandas", "tqdm", "numba", "dask"}


def test_a_vendors_plain_file_is_priced_without_loading_polars(tmp_path):
    quotes = writers.lean(markets.simulate(1500), tmp_path)
    script = "import sys, subtick.cli; subtick.cli.main(sys.argv[1:]); print(*sys.modules)"
    words = ["estimate", quotes, "--method", "mid", "-o", tmp_path / "prices.parquet"]
    done = subprocess.run(
        [sys.executable, "-c", script, *words], capture_output=True, text=True, check=True
    )
    assert (tmp_path / "prices.parquet").exists()
    assert "polars" not in done.stdout.split()


def test_every_export_loads_and_has_a_docstring():
    assert [name for name in st.__all__ if not getattr(st, name).__doc__] == []
    assert set(st.__all__) < set(dir(st))
    with pytest.raises(AttributeError, match="no attribute 'fit_respons'"):
        _ = st.fit_respons


def test_imports_go_one_way():
    """Also those inside functions and those for type checkers, which hide a cycle from Python."""
    root = Path(st.__file__).parent
    files = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in root.rglob("*.py")
    }
    graph = {module: set() for module in files}
    for module, path in files.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {
                    name if name in files or name == "subtick._core" else node.module
                    for name in names
                }
    TopologicalSorter(graph).prepare()
