"""Each closed form against simulation, and the estimators' errors against their limit laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import subtick as st
from subtick import theory

LINEAR, CUBIC, FLAT = map(st.Response.power, (1, 3, 0))
CURVED = st.Response.from_callable(lambda u: np.exp(2 * u), normalize=True)
SIGMA = 1.5


@pytest.fixture(scope="module")
def cycles():
    """The time that each of many cycles spends in each cell of Y, from a fine random walk."""
    rng, levels, count = np.random.default_rng(0), 20, 40_000
    position, visits = np.zeros(count, int), np.zeros((count, levels))
    running = np.arange(count)
    while len(running):
        visits[running, position[running] % levels] += 1
        position[running] += rng.choice([-1, 1], len(running))
        running = running[np.abs(position[running]) < levels]
    # The time at a level is shared by the cells above and below it.
    return (visits + np.roll(visits, -1, axis=1)) / 2 / (levels * SIGMA) ** 2


def cycle_variable(cycles, f):
    """Z^f of each cycle."""
    values = f((np.arange(cycles.shape[1]) + 0.5) / cycles.shape[1]).astype(float)
    return cycles @ (values - values.mean())


def test_known_values():
    assert theory.rate_variance(LINEAR, 1) == pytest.approx(1 / 45)
    assert theory.rate_variance(CUBIC, 2) == pytest.approx(19 / 225 / 4)
    assert theory.rho(LINEAR, 1, 0.5, 1.2) == pytest.approx(0.00683333, abs=1e-8)
    assert theory.cycle_moment(2, 2) == pytest.approx(5 / 3 / 16)
    table = st.Response.from_table([0, 1, 2])
    u = np.linspace(0, 1, 7)
    assert_allclose(
        *(theory.response_covariance(h, 1, u, 0.3) for h in (table, LINEAR)), atol=1e-12
    )


def test_the_cycle_length(cycles):
    length = cycles.sum(axis=1)
    for order, tolerance in [(0, 0), (1, 0.015), (2, 0.03), (3, 0.06)]:
        assert np.mean(length**order) == pytest.approx(
            theory.cycle_moment(SIGMA, order), rel=tolerance
        )
    gamma = np.array([0, 0.5, 2, 8])
    simulated = np.exp(-np.outer(gamma, length)).mean(axis=1)
    assert_allclose(simulated, theory.cycle_laplace_transform(SIGMA, gamma), rtol=0.02)


@pytest.mark.parametrize("f", [LINEAR, CUBIC, CURVED, lambda u: np.sin(5 * u)])
def test_the_variance_over_a_cycle(cycles, f):
    assert cycle_variable(cycles, f).var() == pytest.approx(
        theory.cycle_variance(f, SIGMA), rel=0.06
    )


@pytest.mark.parametrize(("a", "b"), [(0.25, 0.6), (0.5, 0.5), (0.8, 0.7)])
def test_rho(cycles, a, b):
    below_a, below_b = (cycle_variable(cycles, lambda u, end=end: u < end) for end in (a, b))
    expected = theory.rho(CURVED, SIGMA, CURVED(a), CURVED(b))
    assert np.mean(below_a * below_b) == pytest.approx(expected, rel=0.06)


def distances(errors, h, sigma, u):
    """How far each column of scaled errors is from its limit law: μ̂/μ, ĥ(u), ĥ⁻¹(h(u)), and Ŷ."""
    variances = [
        theory.rate_variance(h, sigma),
        *theory.response_covariance(h, sigma, u, u),
        *theory.inverse_response_covariance(h, sigma, h(u), h(u)),
    ]
    gaussian = [stats.kstest(z, "norm").statistic for z in (errors[:, :-1] / np.sqrt(variances)).T]
    mixture = stats.kstest(errors[:, -1], lambda x: theory.fraction_error_cdf(sigma, x)).statistic
    return np.array([*gaussian[:1], *np.reshape(gaussian[1:], (2, -1)).mean(axis=1), mixture])


def scaled_errors(mu, duration, windows, u, paths=250):
    rows = []
    for seed in range(paths):
        path = st.simulate(LINEAR, mu, 1, duration, seed, threads=1)
        fit = st.fit_response(path.times, windows, 0, duration, threads=1)
        row = path.times.searchsorted(duration / 2)
        fraction = fit.fraction(path.times[max(0, row - 5000) : row + 1], at=path.times[row])
        of_h = [*(fit.h(u) - LINEAR(u)), *(fit.h_inv(LINEAR(u)) - u)]
        rows.append([fit.mu / mu - 1, *of_h, fraction - path.price[row] % 1])
    return np.sqrt(duration) * np.array(rows)


def test_errors_approach_their_limit_laws():
    """T, μ and k grow together, with k/T² and μ/(k√T) growing too."""
    u, sizes = np.array([0.3, 0.5, 0.7]), [(300, 1, 20), (5000, 2, 300), (200_000, 3, 5000)]
    small, middling, large = (distances(scaled_errors(*size, u), LINEAR, 1, u) for size in sizes)
    # μ̂ is so near its limit at every size that these paths cannot rank them.
    assert max(small[0], middling[0], large[0]) < 0.1
    assert (small[1:] > middling[1:]).all()
    assert (middling[1:] > large[1:]).all()
    assert (large[1:] < 0.6 * small[1:]).all()


def test_errors_have_their_limit_laws_once_counting_noise_and_movement_are_gone():
    """Then ĥ and ĥ⁻¹ are the quantiles and the law of h(Y) over the path."""
    u, duration, paths, rows = np.array([0.2, 0.5, 0.85]), 40, 1000, []
    x = CURVED(u)
    for seed in range(paths):
        # A flat stream looks at the path, and sorting Y sorts h(Y) too.
        y = st.simulate(FLAT, 600, SIGMA, duration, seed, threads=1).fraction
        ordered = np.sort(y)
        rate = CURVED(ordered[10::20]).mean()
        quantiles = CURVED(ordered[(u * len(y)).astype(int)]) / rate
        shares = ordered.searchsorted(CURVED.inverse(x * rate)) / len(y)
        now = ordered.searchsorted(y[len(y) // 2]) / len(y) - y[len(y) // 2]
        rows.append([rate - 1, *(quantiles - x), *(shares - u), now])
    errors = np.sqrt(duration) * np.array(rows)
    assert (distances(errors, CURVED, SIGMA, u) < 0.07).all()
    for found, expected in [
        (np.cov(errors[:, 1:4].T), theory.response_covariance(CURVED, SIGMA, u[:, None], u)),
        (
            np.cov(errors[:, 4:7].T),
            theory.inverse_response_covariance(CURVED, SIGMA, x[:, None], x),
        ),
    ]:
        scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
        assert_allclose(found / scale, expected / scale, atol=0.2)


def test_the_corollarys_law_is_the_mixture_of_its_conditional_laws():
    rng = np.random.default_rng(1)
    y = rng.random(50_000)
    assert_allclose(
        theory.fraction_variance(SIGMA, y),
        SIGMA**2 * theory.rho(CUBIC, SIGMA, CUBIC(y), CUBIC(y)),
        atol=1e-12,
    )
    errors = np.sqrt(theory.fraction_variance(SIGMA, y)) * rng.standard_normal(len(y))
    assert errors.var() == pytest.approx(theory.fraction_variance(SIGMA), rel=0.03)
    assert stats.kstest(errors[:5000], lambda x: theory.fraction_error_cdf(SIGMA, x)).pvalue > 0.001
    assert stats.kstest(theory.fraction_error_cdf(SIGMA, errors, y), "uniform").pvalue > 0.001
