"""Bad input gets an error that names it, odd input works, and nothing hangs."""

import signal
import subprocess
import sys
import time
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as hs
from numpy.testing import assert_allclose, assert_array_equal

import subtick as st

H = st.Response.linear()
TIMES = np.array([0.5, 1.0, 1.0, 2.25, 3.0, 4.75])
FIT = st.fit_response(TIMES, 4, 0, 5)
LONG = np.arange(100_000.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: st.fit_response([], 3), "times has no events"),
        (lambda: st.fit_response([0, np.nan, 2], 3), "times holds NaN at index 1"),
        (lambda: st.fit_response([np.nan, 1, 2]), "times holds NaN at index 0"),
        (lambda: st.fit_response([0, 1, np.inf], 3), "times holds inf"),
        (lambda: st.fit_response([0.0, 2, 1, 3], 3), "times must be sorted.*np.sort"),
        (lambda: st.fit_response(np.where(LONG == 2**14, 0, LONG), 9), "index 16384"),
        (lambda: st.fit_response(np.array(["NaT", "2020"], "M8[s]")), "times holds NaT"),
        (lambda: st.fit_response(np.array(["2020", "9000"], "M8[D]")), "times must be.*years"),
        (lambda: st.fit_response([[1.0, 2.0]], 1), "times must be one-dimensional"),
        (lambda: st.fit_response([True, False], 1), "times must be float seconds"),
        (lambda: st.fit_response(TIMES, 0), "windows must be at least 1"),
        (lambda: st.fit_response(TIMES, 2.5), "windows must be a whole number"),
        (lambda: st.fit_response(TIMES, 10**13), "windows=.*memory.*fewer"),
        (lambda: st.fit_response(TIMES + 1e15, 1000), "windows=1000.*resolve"),
        (lambda: st.fit_response(TIMES, 3, 5, 0), "end must be after start"),
        (lambda: st.fit_response([1.0, 1.0], 3), "end must be after start"),
        (lambda: st.fit_response(TIMES, 3, 1, 5), "outside start=1.0"),
        (lambda: st.fit_response(TIMES, 3, ties="left"), "ties must be one of"),
        (lambda: FIT.h(1.5), "u must lie from 0 to 1"),
        (lambda: FIT.h_inv(np.nan), "x holds NaN"),
        (lambda: FIT.fraction(TIMES[::-1]), "times must be sorted"),
        (lambda: FIT.fraction(np.where(LONG == 70_000, np.nan, LONG)), "NaN at index 70000"),
        (lambda: FIT.fraction(TIMES, at=[np.nan]), "at holds NaN"),
        (lambda: FIT.fraction(TIMES, at=[2 * 10**9]), "at holds integers.*float seconds"),
        (lambda: FIT.fraction(np.arange(5)), "times holds integers"),
        (lambda: FIT.fraction(TIMES, kernel="gaussian"), "kernel must be one of"),
        (lambda: FIT.band(0.5), "intervals need at least 50"),
        (lambda: FIT.band(0.5, level=95), "level must lie between 0 and 1"),
        (lambda: st.Response.power(-1), "exponent must be from 0"),
        (lambda: st.Response.from_table([-1, 3]), "values gives h.0. = -1.*not negative"),
        (lambda: st.Response.from_table([2, 0]), "values.*decreasing"),
        (lambda: st.Response.from_table([1]), "two or more"),
        (lambda: st.Response.from_table([0, 0], normalize=True), "h = 0 everywhere"),
        (lambda: st.Response.from_callable(lambda u: u), "integral is 0.5.*normalize=True"),
        (lambda: st.Response.from_callable(f=lambda u: np.nan), "f holds NaN"),
        (lambda: st.simulate(lambda u: 2 * u), "h must be a Response"),
        (lambda: st.simulate(H, mu=0), "mu must be above 0"),
        (lambda: st.simulate(H, mu={"ask_limit": 1}), "mu must have the keys"),
        (lambda: st.simulate(H, sigma=-1), "sigma must not be negative"),
        (lambda: st.simulate(H, sigma=1e9), "sigma moves the price"),
        (lambda: st.simulate(H, duration=np.inf), "duration must be a finite"),
        (lambda: st.simulate(H, mu=1e9, duration=1e6), "memory.*lower mu or duration"),
        (lambda: st.simulate(H, streams=["quote"]), "streams must be one of"),
        (lambda: st.simulate(H, streams=[]), "streams must name"),
        (lambda: st.simulate(H, seed=-1), "seed must be at least 0"),
        (lambda: st.simulate(H, threads=0), "threads must be at least 1"),
        (lambda: st.monte_carlo(H, runs=10**12), "runs=.*memory"),
        (lambda: st.monte_carlo(H, mu=1e-9, runs=3), "no events on any path"),
    ],
)
def test_an_error_names_the_argument(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "times",
    [
        TIMES.tolist(),
        TIMES.astype(np.float32),
        TIMES.astype(">f8"),
        np.repeat(TIMES, 2)[::2],
        read_only(TIMES.copy()),
        np.frombuffer(b"x" + TIMES.tobytes(), offset=1),
        pd.Series(TIMES),
    ],
)
def test_any_array_of_seconds_works(times):
    assert_array_equal(st.fit_response(times, 4, 0, 5).fraction(times), FIT.fraction(TIMES))


def test_datetimes_of_every_kind_are_nanoseconds():
    start = datetime(2024, 3, 1, 12, tzinfo=timezone(timedelta(hours=-5)))
    moments = [start + timedelta(seconds=time) for time in TIMES]
    in_numpy = np.datetime64("2024-03-01T17:00") + (TIMES * 1000).astype("m8[ms]")
    for times in (
        moments,
        pd.Series(moments),
        in_numpy,
        in_numpy.astype("M8[ns]").astype(np.int64),
    ):
        fit = st.fit_response(times, 4, start, start + timedelta(seconds=5))
        assert fit.mu == pytest.approx(FIT.mu)
        assert_array_equal(fit.fraction(times), FIT.fraction(TIMES))


def test_a_response_has_an_inverse_and_a_slope():
    u = np.linspace(0.05, 0.95, 10)
    for h in (st.Response.power(2), st.Response.from_callable(lambda u: 3 * u**2)):
        assert_allclose([h(u), h.inverse(h(u)), h.derivative(u)], [3 * u**2, u, 6 * u], atol=1e-3)
    assert_array_equal(st.Response.from_table([0, 0, 4]).inverse([-1, 0, 2, 9]), [0, 0.5, 0.75, 1])


INTEGERS = hs.integers(-(2**63), 2**63 - 1)


@given(hs.lists(hs.floats()) | hs.lists(INTEGERS), hs.none() | hs.integers(-1, 50), hs.booleans())
def test_any_times_give_a_fraction_or_a_value_error(times, windows, in_order):
    times = sorted(times) if in_order else times
    try:
        fit = st.fit_response(times, windows)
    except ValueError as error:
        assert str(error).startswith(("times", "windows", "end", "start"))
    else:
        assert fit.counts.sum() == len(times)
        assert not (fit.fraction(times) > 1).any()
        assert not (fit.fraction(times, at=times[::-1]) > 1).any()


@given(hs.floats(), hs.floats(), hs.floats(), hs.floats(0, 30))
def test_any_parameters_give_a_path_or_a_value_error(mu, sigma, duration, exponent):
    if 1e5 < mu * duration < 1e13:
        mu = 1e5 / duration
    try:
        path = st.simulate(st.Response.power(exponent), mu, sigma, duration, seed=0)
    except ValueError as error:
        assert str(error).startswith(("mu", "sigma", "duration", "a simulation"))
    else:
        assert np.isfinite(path.price).all()
        assert (np.diff(path.times, prepend=0, append=duration) >= 0).all()


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "call",
    [
        "st.simulate(st.Response.power(999.5), 1000, 1, 1e5, threads=1)",
        "st.simulate(st.Response.power(999.5), 1000, 1, 1e5, threads=2)",
        "st.monte_carlo(st.Response.linear(), 1e9, 1, 1e3, runs=4)",
    ],
)
def test_ctrl_c_stops_a_call_that_would_take_minutes(call):
    script = f"import subtick as st; st.simulate, st.monte_carlo; print(flush=True); {call}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=20)[1]
        finally:
            process.kill()
