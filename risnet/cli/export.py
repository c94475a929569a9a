"""`risnet export`: keep a checkpoint's network as safetensors, without its training state."""

from pathlib import Path

from omegaconf import DictConfig

from risnet.cli import build, settings
from risnet.errors import InputError
from risnet.learning.training.record import BEST
from risnet.learning.weights import load_configurator, save_configurator


def run(cfg: DictConfig) -> None:
    """Write the file, and say where it is."""
    checkpoint = Path(str(cfg.checkpoint))
    if checkpoint.is_dir():
        checkpoint /= BEST
    configurator = load_configurator(str(checkpoint))
    output = checkpoint.with_suffix(".safetensors") if cfg.output is None else Path(str(cfg.output))
    if output.suffix.lower() != ".safetensors":
        raise InputError(f"output={output} must end in .safetensors")
    overwrite = build.flag(cfg, "overwrite")
    settings.refuse_unread()
    save_configurator(configurator, output, overwrite=overwrite)
    print(f"Wrote {output} ({output.stat().st_size / 1000:.0f} kB)")
