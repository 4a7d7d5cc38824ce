import numpy as np
import pytest

import siting
from siting.runtime.run import Run
from siting.solving import make_limits
from siting.translate import to_instance


@pytest.mark.parametrize(("found", "bound"), [(6 + 1e-9, 6), (5.2, 6), (6.01, 7)])
def test_a_rounding_error_does_not_lift_a_whole_bound_over_the_target(found, bound):
    instance = to_instance(siting.Problem([[0, 0]], siting.Sites([[1, 1]]), fixed_cost=1, rate=0))
    run = Run(instance, make_limits(1, None, 1), np.random.default_rng(0), target=6)
    run.raise_bound(found)
    assert (run.bound, run.decided) == (bound, bound > 6)
