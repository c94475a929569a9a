import dataclasses

import lightning
import pytest
import torch

import risnet


class Link(lightning.LightningModule):
    def __init__(self, architecture, scenario):
        super().__init__()
        self.save_hyperparameters()
        self.surface = risnet.RIS(scenario.elements, architecture)

    def training_step(self, waves, index):
        return -self.surface(waves).real.mean()

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "architecture",
    [risnet.Architecture("r", 2), risnet.Circuit("band", width=1, component=risnet.Varactor())],
    ids=["architecture", "circuit"],
)
def test_settings_are_logged_and_return_from_a_checkpoint(architecture, tmp_path):
    model = Link(architecture, risnet.Scenario(elements=4, power_dbm=[10, 20, 30]))
    quiet = {"enable_progress_bar": False, "enable_model_summary": False}
    trainer = lightning.Trainer(max_epochs=1, default_root_dir=tmp_path, accelerator="cpu", **quiet)
    trainer.fit(model, torch.utils.data.DataLoader(torch.ones(2, 4)))
    loaded = Link.load_from_checkpoint(trainer.checkpoint_callback.best_model_path)
    assert loaded.hparams == model.hparams
    assert torch.equal(loaded.surface.scattering, model.surface.scattering)


@pytest.mark.parametrize(("name", "value"), [("kind", "nr"), ("group_size", 2.0), ("other", 1)])
def test_settings_stay_frozen(name, value):
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(risnet.Architecture("r", 2), name, value)
