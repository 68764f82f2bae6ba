"""What `import subtick` loads and offers."""

import subprocess
import sys

import pytest

import subtick as st


def test_importing_loads_no_heavy_library():
    script = "import sys, subtick; subtick.simulate, subtick.fit_response; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    loaded = set(done.stdout.split())
    assert "subtick._core" in loaded
    assert not loaded & {"polars", "scipy", "matplotlib", "pandas", "tqdm", "numba", "dask"}


def test_every_export_loads_and_has_a_docstring():
    assert [name for name in st.__all__ if not getattr(st, name).__doc__] == []
    assert set(st.__all__) < set(dir(st))
    with pytest.raises(AttributeError, match="no attribute 'fit_respons'"):
        _ = st.fit_respons
