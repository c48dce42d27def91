import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from bayeswave.ppl.centring import standard_normal


@pytest.fixture(scope="module", params=[0.3, 2.0])
def maps(request):
    """From the sampler's coordinates and a log visibility: u, the way back, and the density."""
    with pm.Model(coords={"k": range(4001)}) as model:
        visibility = pm.math.exp(pm.Flat("log_visibility"))
        raw = standard_normal("raw", visibility, request.param, ("k",))
    back = model.rvs_to_transforms[raw].forward(raw, *raw.owner.inputs)
    outputs = [*model.replace_rvs_by_values([raw, back]), *model.logp([raw], sum=False)]
    function = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    return lambda v, log: function({"log_visibility": np.array(log), "raw_centred__": v})


@given(log_visibility=st.floats(-15, 8))
def test_the_samplers_density_makes_u_standard_normal(maps, log_visibility):
    v = np.sinh(np.linspace(-15, 15, 4001))
    u, back, log_density = maps(v, log_visibility)
    below = integrate.cumulative_simpson(np.exp(log_density), x=v, initial=0)
    np.testing.assert_allclose(below, stats.norm.cdf(u) - stats.norm.cdf(u[0]), atol=1e-4)
    np.testing.assert_allclose(back, v, rtol=1e-6, atol=1e-9)
