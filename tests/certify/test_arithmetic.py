import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certify.exact.arithmetic import (
    Exact,
    Refuted,
    exact,
    nonnegative_polynomial,
    positive_definite,
)
from certify.rounding import round_down, round_up

seeds = st.integers(0, 2**32)


def fractions(matrix):
    return matrix.ints * Fraction(1, matrix.denominator)


@given(seeds)
def test_sums_and_products_are_those_of_the_rationals(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, 3, 3)) * 10.0 ** rng.integers(-150, 150, size=(2, 3, 3))
    A, B = (np.vectorize(Fraction)(M) for M in (a, b))
    assert np.all(fractions(exact(a) @ exact(b) - exact(a).T) == A @ B - A.T)


@settings(max_examples=100)
@given(seeds, st.integers(1, 8))
def test_definiteness_follows_the_signs_that_the_matrix_was_built_from(seed, n):
    """T' D T has the inertia of D, however badly T is scaled."""
    rng = np.random.default_rng(seed)
    T = exact((np.eye(n) + np.triu(rng.normal(size=(n, n)), 1)) * 10.0 ** rng.integers(-9, 9, n))
    diagonal = 10.0 ** rng.uniform(-12, 0, n)
    assert positive_definite(T.T @ exact(np.diag(diagonal)) @ T)
    for wrong in (0.0, -1e-200):
        diagonal[rng.integers(n)] = wrong
        assert not positive_definite(T.T @ exact(np.diag(diagonal)) @ T)


@pytest.mark.parametrize("n", [12, 36])
def test_a_hilbert_matrix_is_definite_until_its_last_pivot_is_taken_away(n):
    """Its condition number grows as exp(3.5 n), and its last pivot has a closed form."""
    common = math.lcm(*range(1, 2 * n))
    hilbert = Exact(common // (np.add.outer(range(n), range(n)) + 1).astype(object), common)
    last = exact(np.eye(n)[-1:])
    pivot = exact(Fraction(1, (2 * n - 1) * math.comb(2 * n - 2, n - 1) ** 2)) * (last.T @ last)
    assert positive_definite(hilbert - exact(0.99) * pivot)
    assert not positive_definite(hilbert - pivot)


@pytest.mark.parametrize("hint", [np.zeros, np.ones, np.random.default_rng(0).standard_normal])
def test_no_hint_from_floating_point_makes_a_matrix_definite(monkeypatch, hint):
    monkeypatch.setattr(np.linalg, "eigh", lambda M: SimpleNamespace(eigenvectors=hint(M.shape)))
    assert not positive_definite(exact([[1, 1, 0], [1, 1, 0], [0, 0, 1]]))


def test_the_last_bit_decides():
    assert positive_definite(exact([[1, 1], [1, 1 + 2**-52]]))
    assert not positive_definite(exact([[1, 1], [1, 1]]))
    assert not positive_definite(exact([[1, 1e-300], [0, 1]]))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_number_that_is_not_finite_is_refuted(bad):
    with pytest.raises(Refuted):
        exact([[1.0, bad]])


@settings(max_examples=100)
@given(st.integers(1, 20), st.integers(1, 20), st.integers(0, 9))
def test_a_kernel_that_dips_below_zero_is_found(root, depth, other):
    def polynomial(lift):
        """((t - root)² + lift) (t + other + 1)"""
        square = np.array([root**2 + lift, Fraction(-2 * root), Fraction(1)])
        return list(np.convolve(square, [Fraction(other + 1), Fraction(1)]))

    assert nonnegative_polynomial(polynomial(Fraction(1, 10**depth)))
    assert not nonnegative_polynomial(polynomial(Fraction(-1, 10**depth)))
    assert not nonnegative_polynomial([-c for c in polynomial(Fraction(1))])


@settings(max_examples=100)
@given(st.floats(1e-20, 1e20), st.integers(1, 7))
def test_rounding_errs_on_the_safe_side(value, digits):
    low, high = round_down(value, digits), round_up(value, digits)
    assert low <= value <= high
    assert high - low <= 1.01 * value * 10.0 ** (1 - digits)
