import json
from importlib.resources import files
from pathlib import Path

import pytest
import torch
from safetensors.torch import save_file

import risnet
from risnet.learning import Unrolled, save_configurator

DATA = Path(__file__).with_name("data")


def test_shipped_models_are_small_and_of_their_kind():
    shipped = list((files("risnet.learning") / "shipped").iterdir())
    names = {kind + ending for kind in ("nr", "r", "d") for ending in ("", "_min_rate", "_v1")}
    assert {path.stem for path in shipped} == {*names, "nr_robust", "d_pilots"}
    for path in shipped:
        assert path.stat().st_size <= 2**20
        assert risnet.load_configurator(path.stem).architecture.kind == path.stem.split("_")[0]


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_saved_model_loads_whole(model_for, dtype, tmp_path):
    channels = risnet.Scenario(elements=4).sample(2, seed=0)
    model = model_for(channels).to(dtype)
    save_configurator(model, tmp_path / "model.safetensors")
    loaded = risnet.load_configurator(tmp_path / "model.safetensors")
    assert loaded.settings == model.settings
    assert torch.equal(loaded(channels).scattering, model(channels).scattering)


@pytest.mark.parametrize("name", ["unrolled", "mlp"])
def test_files_of_version_1_give_the_rates_they_gave(name):
    model = risnet.load_configurator(DATA / f"{name}_v1.safetensors")
    channels = risnet.load_channels(DATA / "channels.npz")
    expected = json.loads((DATA / "rates_v1.json").read_text())[name]
    rates = risnet.rates(channels, model(channels))
    torch.testing.assert_close(rates, torch.tensor(expected).to(rates), rtol=1e-4, atol=1e-4)


def test_loading_leaves_the_global_generator_alone():
    before = torch.get_rng_state()
    risnet.load_configurator("nr")
    assert torch.equal(torch.get_rng_state(), before)


def test_a_model_refuses_another_objective_by_name(kind):
    with pytest.raises(risnet.InputError, match="made for sum_rate, not proportional_fair"):
        risnet.load_configurator(kind, objective="proportional_fair")
    assert risnet.load_configurator(kind, objective="min_rate").objective == "min_rate"


def test_saving_keeps_an_existing_file_and_refuses_nan(tmp_path):
    model, path = Unrolled(risnet.Architecture("d")), tmp_path / "model.safetensors"
    path.write_text("mine")
    with pytest.raises(risnet.FileError, match="exists"):
        save_configurator(model, path)
    model.controller.own.weight.data[0, 0] = torch.nan
    with pytest.raises(risnet.InputError, match="not all finite"):
        save_configurator(model, path, overwrite=True)
    assert path.read_text() == "mine"


class _Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickled_object_is_never_run(tmp_path):
    torch.save({"risnet": _Trap(tmp_path / "ran")}, tmp_path / "model.ckpt")
    with pytest.raises(risnet.FileError, match="holds no risnet configurator"):
        risnet.load_configurator(tmp_path / "model.ckpt")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("version", "width", "message"), [(2, 16, "format version 2"), (1, 8, "do not agree")]
)
def test_a_header_that_does_not_fit_is_refused(version, width, message, tmp_path):
    model = Unrolled(risnet.Architecture("d"))
    settings = model.settings | {"options": {"width": width}}
    header = json.dumps({"format_version": version, "settings": settings})
    save_file(model.state_dict(), tmp_path / "model.safetensors", {"risnet": header})
    with pytest.raises(risnet.FileError, match=message):
        risnet.load_configurator(tmp_path / "model.safetensors")


@pytest.mark.parametrize("length", [0, 5, 100, -4])
def test_a_truncated_file_is_refused(length, tmp_path):
    path = tmp_path / "model.safetensors"
    path.write_bytes((DATA / "unrolled_v1.safetensors").read_bytes()[:length])
    with pytest.raises(risnet.FileError, match="damaged"):
        risnet.load_configurator(path)


def test_an_unknown_name_lists_the_shipped_models():
    with pytest.raises(risnet.FileError, match=r"NR does not exist.*d, d_min_rate, .*nr_robust"):
        risnet.load_configurator("NR")
