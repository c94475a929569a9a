"""The LightningModule: maximise a configurator's objective, without labels."""

import logging
import math
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor

from risnet.errors import RisnetError
from risnet.learning.configurator import Configurator
from risnet.learning.training.data import Batch
from risnet.learning.training.evolution import perturbed_loss
from risnet.learning.training.recipe import Recipe, derive_seed
from risnet.system.feasibility import check_feasible
from risnet.system.objectives import objective_value
from risnet.system.rates import rates

logger = logging.getLogger(__name__)

MOST_SKIPS_IN_A_ROW = 20


class Learner(LightningModule):
    """Trains a configurator on its own loss with Adam, and validates it on the true objective.

    A step whose loss or gradient is not finite changes neither the weights nor Adam's moments.
    An infeasible answer in a validation ends the run, before those weights are saved.

    Attributes:
        losses: the finite losses of the current round, in this process.
        skipped: how many steps of the current round were skipped.
        paused: the run stops within a round, which it will take up again, so it is not validated.
    """

    def __init__(self, configurator: Configurator, recipe: Recipe) -> None:
        super().__init__()
        self.configurator = configurator.train()
        self.recipe = recipe
        self.losses: list[float] = []
        self.skipped = 0
        self.paused = False
        self._skips_in_a_row = 0

    def configure_optimizers(self) -> Any:
        factors = self.configurator.learning_rate_factors()
        groups: dict[float, list[Tensor]] = {1.0: []}
        for name, parameter in self.configurator.named_parameters():
            factor = next((factors[key] for key in factors if name.startswith(f"{key}.")), 1.0)
            groups.setdefault(factor, []).append(parameter)
        peak = self.recipe.learning_rate
        rated = [{"params": group, "lr": peak * factor} for factor, group in groups.items()]
        optimizer = torch.optim.Adam(rated, peak, foreach=True)
        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, self.recipe.schedule)
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def on_train_batch_start(self, batch: Batch, batch_idx: int) -> None:
        # A run may stop after any step, and a network with randomness must resume exactly too.
        position = self.recipe.seed, self.global_step, self.global_rank
        on_cpu = self.device.type == "cpu"  # Seeding every other kind of device takes milliseconds.
        (torch.default_generator if on_cpu else torch).manual_seed(
            derive_seed("network", *position)
        )
        self.configurator.training_progress = self.global_step / self.recipe.steps

    def training_step(self, batch: Batch) -> Tensor:
        network, recipe, error = self.configurator, self.recipe, self._known_error(batch)
        if recipe.perturbations:
            trial = network.trial(batch.channels, batch.truth, error.get("nmse_db"))
            weights = [weight for weight in network.parameters() if weight.requires_grad]
            loss = perturbed_loss(trial, weights, recipe.perturbations, recipe.perturbation_size)
        else:
            loss = network.loss(batch.channels, batch.truth, **error)
        value = loss.item()
        if not math.isfinite(value):
            # Processes share only gradients, so a NaN gradient makes them all skip this step.
            return loss * math.nan
        self.losses.append(value)
        return loss

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        norm = torch.nn.utils.clip_grad_norm_(
            self.parameters(), self.recipe.gradient_clip or math.inf, foreach=True
        )
        if norm.isfinite():
            self._skips_in_a_row = 0
            return
        optimizer.zero_grad(set_to_none=True)  # Adam passes over a parameter with no gradient.
        self.skipped += 1
        self._skips_in_a_row += 1
        step = self.global_step + 1
        if self._skips_in_a_row == MOST_SKIPS_IN_A_ROW:
            raise RisnetError(
                f"the loss or its gradient was not finite for {MOST_SKIPS_IN_A_ROW} steps in a "
                f"row, up to step {step}; the checkpoints hold the last finite weights. "
                "Try a smaller learning_rate, or trainer.precision=64"
            )
        if self.skipped == 1 and self.trainer.is_global_zero:
            logger.warning("Skipped step %d: its loss or gradient is not finite.", step)

    def on_train_epoch_end(self) -> None:
        if self.global_step >= self.recipe.steps:
            self.trainer.should_stop = True

    def validation_step(self, batch: Batch) -> None:
        if self.paused:
            return
        truth = batch.channels if batch.truth is None else batch.truth
        network = self.configurator
        configuration = network(batch.channels, **self._known_error(batch))
        scores = {
            "validation": objective_value(truth, configuration, network.objective).mean(),
            "sum_rate": rates(truth, configuration).sum(-1).mean(),
        }
        if scores["sum_rate"].isfinite():  # Otherwise it is reported, and cannot be the best.
            subject = f"the answer of {type(network).__name__} at step {self.global_step}"
            surfaces = network.architecture
            check_feasible(truth, configuration, surfaces, network.power_control, subject)
        self.log_dict(scores, batch_size=len(truth), sync_dist=True)

    def _known_error(self, batch: Batch) -> dict[str, float]:
        """The size of the error, for a network that can use it."""
        if batch.nmse_db is None or not self.configurator.takes_error:
            return {}
        return {"nmse_db": batch.nmse_db}
