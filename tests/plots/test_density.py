import numpy as np

import selbias


def test_only_a_density_that_spans_decades_gets_logarithmic_axes():
    rng = np.random.default_rng(0)
    for true, scale in [(1 + rng.pareto(1.35, 2000), "log"), (rng.normal(20, 5, 2000), "linear")]:
        value = rng.normal(true[true < 60], 0.1)
        result = selbias.reconstruct(value, 0.1, selection="none", range=(1, 50), draws=20)
        (axes,) = selbias.plot(result).axes
        assert (axes.get_xscale(), axes.get_yscale()) == (scale, scale)
