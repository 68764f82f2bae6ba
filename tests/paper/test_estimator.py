"""Properties of the paper's estimators, and equality with their NumPy twins."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as hs
from numpy.testing import assert_allclose, assert_array_equal

import subtick as st
from reference import paper as twin
from subtick import _core


@hs.composite
def samples(draw):
    """Integer times on a coarse clock, so that ties and events on window edges are common."""
    end = draw(hs.sampled_from([1, 12, 60, 1001, 10**6]))
    size = draw(hs.sampled_from([1, 2, 7, 40, 300]))
    rng = np.random.default_rng(draw(hs.integers(0, 2**32)))
    bunching = draw(hs.sampled_from([0.2, 1, 5]))
    times = np.sort(np.rint(end * rng.beta(bunching, bunching, size)).astype(np.int64))
    windows = draw(hs.sampled_from([1, 2, 3, 4, 12, 30, 200]))
    return times, windows, end


@given(samples(), hs.sampled_from([np.int64, np.float64]), hs.sampled_from(["right", "mid"]))
def test_rust_equals_the_twin_at_every_level(simd_level, sample, dtype, ties):
    times, windows, end = sample
    times = times.astype(dtype)
    fit = st.fit_response(times, windows, 0, end, ties=ties)
    counts = twin.counts(times, windows, 0, end)
    assert_array_equal(fit.counts, counts)
    assert_array_equal(fit.theta, twin.theta(counts))
    u = (np.arange(windows) + 0.5) / windows
    assert_array_equal(fit.h(u), twin.h(counts, u))
    x = np.concatenate([fit.theta, [-1, 0, 0.7, 1e9]])
    assert_array_equal(fit.h_inv(x), twin.h_inv(counts, x))
    assert_array_equal(fit.fraction(times), twin.fraction(times, windows, 0, end, ties=ties))
    at = np.concatenate([times[::-3], [-5, 0, end, 2 * end], times]).astype(dtype)
    assert_array_equal(fit.fraction(times, at), twin.fraction(times, windows, 0, end, at, ties))


@pytest.mark.parametrize("windows", [1, 3, 5000, 3_000_000])
def test_a_long_sample_equals_the_twin_on_any_threads(simd_level, windows):
    times = st.simulate(st.Response.power(3), 1000, 1, 600, seed=1).times
    expected = twin.fraction(times, windows, 0, 600)
    for threads in (1, 3):
        fit = st.fit_response(times, windows, 0, 600, threads=threads)
        assert_array_equal(fit.counts, twin.counts(times, windows, 0, 600))
        assert_array_equal(fit.fraction(times), expected)


@hs.composite
def uneven_times(draw):
    """Whole numbers in stretches of very different pace, long enough to be counted by blocks."""
    rng = np.random.default_rng(draw(hs.integers(0, 2**32)))
    paces = draw(hs.lists(hs.sampled_from([0, 0.3, 3, 1e3, 1e9]), min_size=2, max_size=6))
    gaps = [rng.exponential(pace, draw(hs.sampled_from([5, 600, 2500]))) for pace in paces]
    return np.rint(np.concatenate([*gaps, np.ones(1100)])).astype(np.int64).cumsum()


@given(
    uneven_times(),
    hs.sampled_from([1, 2, 40, 10**4, 10**11]),
    hs.sampled_from([(0, 1), (-(2**62), 1), (2**62, 1), (0, 1e-300), (-1e3, 1e-3), (1.7e9, 1e-6)]),
)
def test_every_trailing_count_is_exact_however_uneven_the_times(simd_level, steps, length, clock):
    origin, unit = clock
    times, window = origin + steps * unit, length * unit
    # Each count has its own rank, so that none can pass for its neighbour.
    ranks = _core.window.Ranks(np.arange(1, len(times) + 1))
    found = ranks.fraction(times, None, (times[0].item(), window), False, 1)
    rows = np.arange(len(times))
    count = rows + 1 - times.searchsorted(times - window, "right").clip(max=rows)
    assert_array_equal(found, np.where(times - window < times[0], np.nan, count / len(times)))


@given(hs.integers(1, 2999), hs.sampled_from([np.nan, np.inf, -np.inf, -1.0, 1e300]))
def test_one_bad_time_among_many_is_refused(simd_level, row, bad):
    times = np.arange(3001.0)
    fit = st.fit_response(times.copy(), 100)
    times[row] = bad
    for job in (lambda: fit.fraction(times), lambda: st.fit_response(times, 100)):
        with pytest.raises(ValueError, match=f"index ({row}|{row + 1})"):
            job()


def test_a_swapped_pair_is_refused_in_every_row(simd_level):
    ordered = np.arange(1700.0)
    fit = st.fit_response(ordered, 100)
    for row in range(1, len(ordered)):
        times = ordered.copy()
        times[row] -= 1.5
        with pytest.raises(ValueError, match=f"sorted.*index {row}\\b"):
            fit.fraction(times)


def test_an_output_of_many_huge_pages_is_whole():
    times = np.arange(4_200_000.0)
    found = st.fit_response(times[:1001], 10).fraction(times)
    assert_array_equal(found, np.where(times < 100, np.nan, 0.9))
    assert found.flags.c_contiguous
    assert found.flags.writeable


def test_counts_too_far_apart_for_a_table_are_still_ranked():
    times = np.sort(np.concatenate([np.linspace(1.01, 2, 200_000), [0.5, 2.5, 2.6]]))
    fit = st.fit_response(times, 3, 0, 3)
    assert_array_equal(fit.fraction(times), twin.fraction(times, 3, 0, 3))


@given(samples())
def test_counts_sum_to_the_events_and_h_integrates_to_one(sample):
    times, windows, end = sample
    edges = np.linspace(0, end, windows + 1)
    for events in (times, np.sort(np.concatenate([times, edges]))):
        fit = st.fit_response(events, windows, 0, end)
        assert fit.counts.sum() == len(events)
        assert fit.h((np.arange(windows) + 0.5) / windows).mean() == pytest.approx(1)


@given(samples())
def test_h_and_its_inverse_are_monotone_generalised_inverses(sample):
    times, windows, end = sample
    fit = st.fit_response(times, windows, 0, end)
    u = np.sort(np.concatenate([np.arange(windows) / windows, np.linspace(0, 0.999, 37)]))
    x = np.sort(np.concatenate([fit.theta, np.linspace(-1, windows + 1, 41)]))
    assert (np.diff(fit.h(u)) >= 0).all()
    assert (np.diff(fit.h_inv(x)) >= 0).all()
    assert_array_equal(fit.h(u)[:, None] <= x, u[:, None] < fit.h_inv(x))


@given(samples(), hs.integers(-(2**61), 2**61), hs.integers(1, 1000), hs.integers(-20, 20))
def test_shifting_or_rescaling_time_changes_nothing(sample, shift, factor, exponent):
    times, windows, end = sample

    def results(move):
        moved = move(times)
        fit = st.fit_response(moved, windows, move(0), move(end))
        return np.concatenate([fit.theta, fit.fraction(moved)])

    assert_array_equal(results(lambda time: time * factor + shift), results(lambda time: time))
    # Whole windows and powers of two, which floats scale without rounding.
    in_floats = results(lambda time: (time * windows + shift % 1000) * 2.0**exponent)
    assert_array_equal(in_floats, results(lambda time: time))


@given(samples(), hs.integers(1, 300), hs.sampled_from(["box", "exponential"]))
def test_the_fraction_lies_in_the_tick_and_ignores_later_events(sample, cut, kernel):
    times, windows, end = sample
    fit = st.fit_response(times, windows, 0, end)
    whole = fit.fraction(times, kernel=kernel)
    assert_array_equal(np.isnan(whole), times * windows < end)
    assert not ((whole < 0) | (whole > 1)).any()
    altered = np.concatenate([times[:cut], np.repeat(times[:cut][-1], 50)])
    assert_array_equal(fit.fraction(altered, kernel=kernel)[: len(times[:cut])], whole[:cut])
    at = times[:cut] - 1
    assert_array_equal(fit.fraction(altered, at, kernel), fit.fraction(times, at, kernel))


@given(samples(), hs.integers(1, 50))
def test_smoothing_equals_its_twin(sample, decay):
    times, _, end = sample
    at = np.linspace(-1, end + 1, 20).astype(np.int64)
    found = _core.window.smoothed_counts(times, at, decay)
    assert_allclose(found, twin.smoothed_counts(times, at, decay), atol=1e-300)


@given(
    hs.lists(hs.tuples(hs.integers(0, 80), hs.sampled_from([-1, 1])), min_size=1),
    hs.integers(1, 20),
)
def test_the_score_of_a_window_equals_its_twin(orders, window):
    times, signs = np.array(sorted(orders)).T.copy()
    found = _core.window.forecast_power(times, signs.astype(np.int8), window)
    assert found == pytest.approx(twin.forecast_power(times, signs, window), abs=1e-9)


def test_smoothing_beats_the_box_and_looking_ahead_beats_both():
    path = st.simulate(st.Response.linear(), 1000, 1, 50, seed=2)
    fit = st.fit_response(path.times)
    estimates = [
        fit.fraction(path.times),
        fit.fraction(path.times, kernel="exponential"),
        fit.fraction_with_lookahead(path.times),
    ]
    box, smoothed, both_ways = (np.nanmean((y - path.fraction) ** 2) for y in estimates)
    assert both_ways < smoothed < box


def test_another_day_keeps_the_window_and_warms_up_again():
    times = st.simulate(st.Response.linear(), 1000, 1, 5, seed=0).tape.time
    fit = st.fit_response(times, 150)
    assert_array_equal(fit.fraction(times + 86_400 * 10**9), fit.fraction(times))


def test_a_fit_pickles():
    times = st.simulate(st.Response.linear(), 1000, 1, 5, seed=0).times
    fit = st.fit_response(times, 150)
    expected = fit.fraction(times)
    assert_array_equal(pickle.loads(pickle.dumps(fit)).fraction(times), expected)


@pytest.mark.parametrize(("exponent", "mu", "duration"), [(1, 1000, 5), (3, 1000, 5), (1, 100, 50)])
def test_the_automatic_window_count_is_near_the_best(exponent, mu, duration):
    automatic, best = [], []
    for seed in range(30):
        path = st.simulate(st.Response.power(exponent), mu, 1, duration, seed)
        errors = [
            np.nanmean((fit.fraction(path.times) - path.fraction) ** 2)
            for windows in [None, 50, 100, 200, 300, 450, 700, 1000, 1500, 2500]
            for fit in [st.fit_response(path.times, windows, 0, duration)]
        ]
        automatic.append(errors[0])
        best.append(min(errors[1:]))
    assert np.sqrt(np.mean(automatic) / np.mean(best)) < 1.1
