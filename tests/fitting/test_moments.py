"""The transforms over sets of lists, against the dense design."""

import numpy as np
import pytest

from mse.design.moments import linear_predictor, moments


def dense_design(terms, n_lists):
    cells = np.arange(2**n_lists - 1, 0, -1)
    return (cells[:, None] & terms == terms).astype(float)


@pytest.mark.parametrize("n_lists", [2, 3, 4, 5, 9])
@pytest.mark.parametrize("stack", [(), (3,), (2, 3)])
def test_the_transforms_agree_with_the_dense_design(n_lists, stack):
    rng = np.random.default_rng(n_lists)
    terms = rng.permutation(2**n_lists)[:20]
    design = dense_design(terms, n_lists)
    cells, coefficients = rng.random((*stack, len(design))), rng.normal(size=(*stack, len(terms)))
    information = design.T * cells[..., None, :] @ design
    np.testing.assert_allclose(moments(cells)[..., terms], cells @ design)
    np.testing.assert_allclose(moments(cells)[..., terms[:, None] | terms], information)
    np.testing.assert_allclose(linear_predictor(coefficients, terms, n_lists), coefficients @ design.T, atol=1e-12)
