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
    """The time that each of many cycles spends at each level of Y, from a fine random walk."""
    rng, levels, count = np.random.default_rng(0), 20, 40_000
    position, visits = np.zeros(count, int), np.zeros((count, levels))
    running = np.arange(count)
    while len(running):
        step = rng.choice([-1, 1], len(running))
        visits[running, np.minimum(position[running], position[running] + step) % levels] += 1
        position[running] += step
        running = running[np.abs(position[running]) < levels]
    return visits / (levels * SIGMA) ** 2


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


def scaled_errors(h, mu, duration, windows, paths):
    """√T times the errors of μ̂/μ, ĥ and ĥ⁻¹ at three points, and Ŷ at a fixed time; then Y."""
    u, rows = np.array([0.3, 0.5, 0.7]), []
    for seed in range(paths):
        path = st.simulate(h, mu, 1, duration, seed, threads=1)
        fit = st.fit_response(path.times, windows, 0, duration, threads=1)
        row = path.times.searchsorted(duration / 2)
        y = path.price[row] % 1
        fraction = fit.fraction(path.times[max(0, row - 5000) : row + 1], at=path.times[row])
        errors = [fit.mu / mu - 1, *(fit.h(u) - h(u)), *(fit.h_inv(h(u)) - u), fraction - y]
        rows.append([*np.sqrt(duration) * np.array(errors), y])
    return u, np.array(rows)


@pytest.fixture(scope="module")
def sizes():
    """T, μ and k grow together, with k/T² and μ/(k√T) growing too."""
    return [
        scaled_errors(LINEAR, mu, duration, windows, paths=300)
        for mu, duration, windows in [(30, 1.5, 8), (2000, 2, 200), (500_000, 3, 6000)]
    ]


def test_errors_approach_their_limit_laws(sizes):
    u = sizes[0][0]
    variances = [
        theory.rate_variance(LINEAR, 1),
        *theory.response_covariance(LINEAR, 1, u, u),
        *theory.inverse_response_covariance(LINEAR, 1, LINEAR(u), LINEAR(u)),
    ]
    distances = []
    for _, errors in sizes:
        scores = errors[:, :7] / np.sqrt(variances)
        distance = [stats.kstest(score, "norm").statistic for score in scores.T]
        law = stats.kstest(np.nan_to_num(errors[:, 7]), lambda x: theory.fraction_error_cdf(1, x))
        distances.append([*distance, law.statistic])
    small, middling, large = np.array(distances)
    assert small.mean() > middling.mean() > large.mean()
    assert (large < 0.12).all()
    assert small[-1] > middling[-1] > large[-1]


def test_the_covariances_of_both_theorems():
    """Without counting noise, ĥ and ĥ⁻¹ are the quantiles and the law of h(Y) over the path."""
    u, duration, errors = np.array([0.2, 0.5, 0.85]), 40, []
    for seed in range(1200):
        values = CURVED(st.simulate(FLAT, 500, SIGMA, duration, seed, threads=1).fraction)
        theta = np.sort(values / values.mean())
        quantiles = theta[(u * len(theta)).astype(int)]
        errors.append([quantiles - CURVED(u), theta.searchsorted(CURVED(u)) / len(theta) - u])
    of_h, of_inverse = (duration * np.cov(part.T) for part in np.swapaxes(errors, 0, 1))
    x = CURVED(u)
    for found, expected in [
        (of_h, theory.response_covariance(CURVED, SIGMA, u[:, None], u)),
        (of_inverse, theory.inverse_response_covariance(CURVED, SIGMA, x[:, None], x)),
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
