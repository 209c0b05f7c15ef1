"""Cross-products of columns that are a curve in age times a curve in time."""

import numpy as np
import pytest

from oncotrend.inference.laplace.products import ProductGram


def test_it_equals_the_plain_product_and_refuses_other_columns():
    rng = np.random.default_rng(0)
    products = np.kron(rng.normal(size=(7, 4)), rng.normal(size=(6, 5)))
    columns = np.hstack([products, -3 * products[:, 2:9], np.ones((42, 1))])
    weight = rng.random((3, 42))
    gram = ProductGram.of(columns, ages=7, width=20)
    assert gram(weight) == pytest.approx(np.einsum("ci,gc,cj->gij", products, weight, columns))
    assert ProductGram.of(rng.normal(size=(42, 20)), ages=7, width=20) is None
