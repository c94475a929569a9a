"""The circuit twin's written-out gradient against autograd."""

import numpy as np
import pytest
import torch

from risnet import Circuit, Varactor
from risnet.solvers.lbfgs.kernel.launch import KernelBackend
from risnet.solvers.lbfgs.portable import TorchBackend
from risnet.solvers.lbfgs.stage import Packs, Stage
from risnet.solvers.lbfgs.starts import Starts
from risnet.solvers.lbfgs.variables import Variables
from risnet.solvers.task import Task
from risnet.system.objectives import SumRate
from risnet.system.problem.reduction import Reduction

LOOPS = [(m, (m + step) % 16) for m in range(16) for step in (1, 5)]


@pytest.mark.parametrize("component", [None, Varactor(2), Varactor(0.5, max_capacitance=2e-11)])
@pytest.mark.parametrize(
    "shape",
    [("band", 0), ("band", 1), ("stem", 3, 8, 4), ("band", 2, None, "all"), (LOOPS, 1, None, 7)],
    ids=lambda shape: str(Circuit(*shape)),
)
def test_twins_agree(shape, component, random_links):
    circuit = Circuit(*shape, component=component)
    problem = Reduction(random_links(2, 2, 2, 1, elements=16), circuit).problem
    variables, draws = Variables(problem, Task(0, SumRate())), np.array([1])
    source = Starts(variables, 0, np.complex64, silence=False)
    starts = 0.7 * source.fresh(draws, 0) + 0.3 * source.fresh(draws, 1)
    packs, stage = Packs(draws, starts), Stage(0, 0, 5)

    kernel = KernelBackend(problem, variables, SumRate())
    found = kernel.ascend(packs, stage)
    gradient = (
        torch.from_numpy(kernel._workspaces.idle[-1][0].d_trial.array).permute(2, 0, 1).flatten(1)
    )
    position = torch.view_as_real(torch.from_numpy(starts).cdouble()).flatten(2)
    _, values, (expected,) = TorchBackend(problem, variables, SumRate()).evaluator(packs, stage)(
        position
    )
    np.testing.assert_allclose(found.values, values.squeeze(-1), rtol=1e-3)
    errors = (expected - gradient).norm(dim=1) / expected.norm(dim=1)
    assert errors.median() < 1e-3
    assert errors.max() < 0.1  # A port near a short circuit costs digits in single precision.
