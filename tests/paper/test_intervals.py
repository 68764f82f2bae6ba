"""Intervals cover, σ is recovered, and summaries say what the sample is worth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import subtick as st
from subtick.windowing import moments

LINEAR = st.Response.linear()
U = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


def covers(truth, interval):
    lower, upper = map(np.asarray, interval)
    return np.where(np.isnan(lower), np.nan, (lower <= truth) & (truth <= upper))


@pytest.fixture(
    scope="module", params=[(1, 1000, 5, 150), (3, 1000, 5, 150), (1, 100, 50, None)], ids=str
)
def fits(request):
    exponent, mu, duration, windows = request.param
    h = st.Response.power(exponent)
    # The sparse flow's bands are nearly as wide as allowed, which takes more paths to tell.
    paths = [st.simulate(h, mu, 1, duration, seed) for seed in range(20 if windows else 40)]
    return h, mu, [(path, st.fit_response(path.times, windows, 0, duration)) for path in paths]


def test_default_intervals_for_y_cover_and_the_papers_do_not(fits):
    ours, papers = [], []
    for path, fit in fits[2]:
        ours.append(np.nanmean(covers(path.fraction, fit.fraction_interval(path.times))))
        papers.append(
            np.nanmean(covers(path.fraction, fit.asymptotic().fraction_interval(path.times)))
        )
    # So few paths need room for their standard error; the benchmark takes more.
    assert abs(np.mean(ours) - 0.95) <= 0.02 + np.std(ours) / np.sqrt(len(ours))
    assert np.mean(papers) < 0.5


def test_bands_and_intervals_cover_h_its_inverse_mu_and_sigma(fits):
    h, mu, fitted = fits
    fitted, every_u = [fit for _, fit in fitted], np.linspace(0, 1, 101)
    assert np.mean([covers(h(U), fit.band(U)) for fit in fitted]) >= 0.9
    assert np.mean([np.diff(fit.band(U), axis=0) for fit in fitted]) < (0.8 if h(1) == 2 else 1)
    assert np.mean([covers(U, fit.h_inv_band(h(U))) for fit in fitted]) >= 0.9
    assert (
        np.mean([covers(h(every_u), fit.band(every_u, simultaneous=True)).all() for fit in fitted])
        >= 0.85
    )
    assert np.mean([covers(mu, fit.mu_interval()) for fit in fitted]) >= 0.85
    assert np.mean([covers(1, fit.sigma_interval()) for fit in fitted]) >= 0.85


@pytest.mark.parametrize("kernel", ["box", "exponential"])
def test_intervals_cover_between_events(kernel):
    h = {"bid_limit": st.Response.power(3), "ask_limit": st.Response.power(0)}
    path = st.simulate(h, 200, 1, 200, 0, tuple(h))
    is_probe = path.tape.event == "ask_limit"
    times, at = path.times[~is_probe], path.times[is_probe]
    interval = st.fit_response(times).fraction_interval(times, at, kernel=kernel)
    assert np.nanmean(covers(path.fraction[is_probe], interval)) == pytest.approx(0.95, abs=0.02)


def test_a_band_is_seeded_and_widens_with_its_level():
    times = st.simulate(LINEAR, seed=0).times
    fit = st.fit_response(times, 150)
    assert_array_equal(fit.band(U, sigma=1), st.fit_response(times, 150).band(U, sigma=1))
    bands = [fit.band(U, 0.5, 1), fit.band(U, 0.95, 1), fit.band(U, 0.95, 1, simultaneous=True)]
    assert (np.diff([upper - lower for lower, upper in bands], axis=0) > 0).all()


def test_the_papers_intervals_are_its_limit_laws():
    fit = st.fit_response(st.simulate(LINEAR, seed=0).times, 150, 0, 5)
    limit = fit.asymptotic(sigma=1)
    h, x = limit.response, np.array([0.8, 1.2])
    for (lower, upper), variance in [
        (limit.mu_interval(), fit.mu**2 * st.theory.rate_variance(h, 1)),
        (limit.band(U[2:]), st.theory.response_covariance(h, 1, U[2:], U[2:])),
        (limit.h_inv_band(x), st.theory.inverse_response_covariance(h, 1, x, x)),
    ]:
        assert_allclose(upper - lower, 2 * 1.96 * np.sqrt(variance / 5), rtol=1e-4)


@pytest.mark.parametrize("sigma", [0.3, 2])
def test_sigma_is_recovered_from_quotes_and_from_times(sigma):
    path = st.simulate(LINEAR, 200 * sigma**2, sigma, 500 / sigma**2, seed=0)
    assert st.estimate_sigma(path.tape) == pytest.approx(sigma, rel=0.1)
    assert st.estimate_sigma(path.times) == pytest.approx(sigma, rel=0.1)


def test_the_variance_of_a_count_has_its_closed_form():
    counts = st.fit_response(st.simulate(LINEAR, 1000, 1, 2000, seed=0).times, 60_000).counts
    rate = 1000 * LINEAR((np.arange(512) + 0.5) / 512)
    assert counts.var() - counts.mean() == pytest.approx(
        moments.excess_variance(rate, 1, 1 / 30), rel=0.03
    )


def test_the_test_of_a_flat_response_keeps_its_size_and_has_power():
    def rejections(h):
        fits = [st.fit_response(st.simulate(h, seed=seed).times) for seed in range(300)]
        return np.mean(
            [moments.flat_response_p_value(fit.counts, fit.counts) < 0.05 for fit in fits]
        )

    assert rejections(st.Response.power(0)) <= 0.06
    assert rejections(st.Response.from_table([0.6, 1.4])) > 0.95


def test_the_summary_warns_of_plain_poisson_flow():
    summaries = [
        st.fit_response(st.simulate(st.Response.power(p), seed=0).times, 150).summary()
        for p in (0, 1)
    ]
    assert "Ŷ means nothing" in summaries[0]
    assert "is not plain Poisson" in summaries[1]
    assert "far from their regime" in summaries[1]
