"""Torch's ways to build, copy, average and load a module give the right Φ, or are refused."""

import copy
import io
import multiprocessing
import operator
from pathlib import Path

import geotorch
import pytest
import safetensors.torch
import torch
from torch import nn
from torch.func import functional_call, stack_module_state, vmap
from torch.nn.utils import parametrize, skip_init
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn
from torch.testing import assert_close

from risnet import RIS, Architecture, InfeasibleError, InputError, ScatteringHead

DATA = Path(__file__).with_name("data")
FORMS = [("nr", None), ("r", None), ("d", None), ("nr", 2), ("r", 2)]


def build(layer, kind, rank=None, make=operator.call, **options):
    arguments = (RIS, 4) if layer == "ris" else (ScatteringHead, 2, 4)
    return make(*arguments, Architecture(kind), rank=rank, **options)


def matrix(module):
    if isinstance(module, RIS):
        return module.scattering
    return module(module.linear.weight.new_ones(2))


@pytest.fixture(params=[(layer, *form) for layer in ("ris", "head") for form in FORMS], ids=str)
def new(request):
    return lambda **options: build(*request.param, **options)


def stored(version):
    states = {}
    for key, tensor in safetensors.torch.load_file(DATA / f"states_v{version}.safetensors").items():
        name, key = key.split("/")
        states.setdefault(name, {})[key] = tensor
    return {
        name: (torch.view_as_complex(state.pop("expected")), state)
        for name, state in states.items()
    }


@pytest.mark.parametrize("assign", [False, True])
@pytest.mark.parametrize(("version", "count"), [(1, 6), (2, 10)])
def test_stored_states_give_their_matrix(version, count, assign):
    assert len(stored(version)) == count
    for name, (expected, state) in stored(version).items():
        layer, kind, retraction, rank = name.split("-")
        device = "meta" if assign else "cpu"
        module = build(layer, kind, int(rank) or None, retraction=retraction, device=device)
        inside = {f"0.{key}": value for key, value in state.items()}
        nn.Sequential(module).load_state_dict(inside, assign=assign)
        assert_close(matrix(module.to("cpu")), expected)
        assert len(inside) == len(state)


def test_a_head_pickled_in_the_first_format_opens():
    head = torch.load(DATA / "head_pickled_v1.pt", weights_only=False)
    assert_close(matrix(head), stored(1)["head-r-cayley-0"][0])
    fresh = build("head", "r", retraction="cayley")
    fresh.load_state_dict(head.state_dict())
    assert torch.equal(matrix(fresh), matrix(head))


def test_parameters_keep_the_order_that_saved_optimizers_rely_on():
    names = [name.split(".")[1] for name, _ in build("ris", "nr").named_parameters()]
    assert names == ["symmetric", "skew"]


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("layer", ["ris", "head"])
def test_the_state_of_another_form_is_refused_whole(layer, strict):
    modules = [build(layer, *form) for form in [*FORMS, ("nr", 3)]]
    modules += [build(layer, "nr", retraction="cayley")]
    before = [matrix(module) for module in modules]
    for target, expected in zip(modules, before, strict=True):
        for source in modules:
            if source is not target:
                with pytest.raises(InputError, match=f"form {source.chart.label}, expected"):
                    target.load_state_dict(source.state_dict(), strict=strict)
        assert torch.equal(matrix(target), expected)


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("ris-nr-exponential-0", ("ris", "r")),
        ("ris-r-cayley-0", ("ris", "nr")),
        ("ris-d-exponential-0", ("ris", "r")),
        ("ris-nr-exponential-0", ("ris", "nr", 4)),
        ("head-nr-exponential-0", ("head", "r")),
    ],
)
def test_a_first_format_state_of_another_kind_is_refused(name, target):
    with pytest.raises(RuntimeError, match="build the layer with the arguments"):
        build(*target).load_state_dict(stored(1)[name][1], strict=False)


def test_a_later_format_is_refused():
    state = build("ris", "nr").state_dict()
    renamed = {key.replace("format_2", "format_3"): value for key, value in state.items()}
    with pytest.raises(InputError, match=r"version 3.*upgrade"):
        build("ris", "nr").load_state_dict(renamed)


def test_parameters_alone_load_without_strictness(new, shaken):
    module = new()
    moved = shaken(copy.deepcopy(module))
    assert module.load_state_dict(dict(moved.named_parameters()), strict=False).missing_keys
    assert torch.equal(matrix(module), matrix(moved))


def test_deferred_construction(new, shaken):
    source = shaken(new())
    with torch.device("meta"):
        in_context = new()
    assert matrix(in_context).shape == (4, 4)
    for module in (in_context.to_empty(device="cpu"), new(make=skip_init)):
        module.load_state_dict(source.state_dict())
        assert torch.equal(matrix(module), matrix(source))


def test_reset_parameters_replaces_whatever_memory_held(new, violation):
    module = new(make=skip_init)
    for key, tensor in module.state_dict().items():
        tensor.fill_(0 if key.startswith("format") else torch.nan)
    with pytest.raises(InfeasibleError, match="reset_parameters"):
        matrix(module)
    module.reset_parameters()
    first = matrix(module)
    module.reset_parameters()
    assert violation(first, module.architecture) < 2e-6
    assert not torch.allclose(matrix(module), first)


def test_files_hold_the_state_or_the_whole_module(new, shaken):
    module, other, file = shaken(new()), new(), io.BytesIO()
    other.load_state_dict(safetensors.torch.load(safetensors.torch.save(module.state_dict())))
    torch.save(module, file)
    file.seek(0)
    whole = torch.load(file, weights_only=False)
    assert torch.equal(matrix(other), matrix(module))
    assert torch.equal(matrix(whole), matrix(module))
    assert list(whole.state_dict()) == list(module.state_dict())
    assert not torch.allclose(matrix(shaken(whole)), matrix(module))


class Scaled(RIS):
    def forward(self, waves):
        return self.gain * super().forward(waves)


def test_a_subclass_is_copied_as_itself():
    surface = Scaled(4, Architecture("nr"))
    surface.gain = 3
    for copied in (copy.copy(surface), copy.deepcopy(surface)):
        assert torch.equal(copied(torch.ones(4)), surface(torch.ones(4)))


@pytest.mark.slow
def test_a_spawned_worker_takes_the_modules(shaken):
    modules = [shaken(build("ris", *form)) for form in FORMS]
    jobs = [(module.requires_grad_(False), torch.ones(4)) for module in modules]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert_close(pool.starmap(operator.call, jobs), [module(x) for module, x in jobs])


@pytest.mark.parametrize(("kind", "rank"), FORMS)
def test_nothing_is_stale_inside_a_cache(kind, rank, shaken):
    first = shaken(build("ris", kind, rank))
    second = shaken(copy.deepcopy(first))
    expected, symmetric = second.scattering, second.symmetric
    with parametrize.cached():
        assert not torch.allclose(first.scattering, expected)
        assert torch.equal(second.scattering, expected)
        assert torch.equal(second.symmetric, symmetric)
        assert_close(functional_call(first, second.state_dict(), torch.eye(4)).T, expected)
        first.scattering = torch.eye(4)
        assert_close(first.scattering, torch.eye(4, dtype=torch.complex64))


def test_the_mean_of_states_is_feasible_however_it_arrives(new, shaken, violation):
    first, second = shaken(new()), shaken(new())
    mean = {
        key: (value + second.state_dict()[key]) / 2 for key, value in first.state_dict().items()
    }
    loaded = new()
    loaded.load_state_dict(mean)
    assert violation(matrix(loaded), loaded.architecture) < 2e-6

    inputs = torch.ones(4 if isinstance(first, RIS) else 2)
    assert_close(functional_call(first, mean, inputs), loaded(inputs))
    first(inputs)
    for key, value in first.state_dict(keep_vars=True).items():
        value.data.copy_(mean[key])  # No hook or version counter sees this.
    assert_close(first(inputs), loaded(inputs))
    state = stack_module_state([first, shaken(copy.deepcopy(first))])
    assert_close(vmap(lambda each: functional_call(first, each, inputs))(state)[0], loaded(inputs))


@pytest.mark.parametrize(("kind", "rank"), FORMS)
def test_an_average_across_moves_of_the_base_point_stays_near_the_steps(kind, rank, violation):
    surface = build("ris", kind, rank)
    average = AveragedModel(surface, multi_avg_fn=get_ema_multi_avg_fn(0.7), use_buffers=True)
    for _ in range(6):
        for parameter in surface.parameters():
            nn.init.normal_(parameter, std=0.002)
        geotorch.update_base(surface, "scattering")
        average.update_parameters(surface)
    assert violation(average.module.scattering, surface.architecture) < 2e-6
    assert 1e-4 < (average.module.scattering - surface.scattering).abs().max() < 0.2


def test_inference_mode_leaves_a_module_trainable(new):
    module = new()
    with torch.inference_mode():
        inside = new()
        inside.load_state_dict(module.state_dict())
        expected = matrix(inside)
    trained = new().double()
    trained.load_state_dict(module.state_dict())
    with torch.inference_mode():
        assert_close(matrix(trained), expected.cdouble(), atol=2e-6, rtol=0)
    matrix(trained).real.sum().backward()
    assert all(parameter.grad is not None for parameter in trained.parameters())
