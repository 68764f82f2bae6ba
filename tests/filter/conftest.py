import pytest

import subtick as st
from reference.busy_market import BOTH


@pytest.fixture(scope="session")
def sim():
    return st.simulate(st.Response.linear(), 1000, 1, 10, seed=1, streams=BOTH)


@pytest.fixture(scope="session")
def true_model(sim):
    """The filter with the parameters of `sim`."""
    known = {"sigma": 1, "mu": 1000, "response": st.Response.linear()}
    return st.fit(sim.tape[:1000], "filter", extensions=False, **known)
