"""The list of commands, and where their configs are."""

from dataclasses import dataclass
from pathlib import Path

from risnet.experiments.surfaces import CIRCUIT_KINDS

_PACKAGE = Path(__file__).resolve().parents[1]

CONFIG_FOLDER = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""A wheel carries the configs inside the package. A checkout keeps them beside it."""


@dataclass(frozen=True)
class Command:
    """What `--help` says of a command.

    Attributes:
        examples: its arguments, as typed in a shell.
        refuses: the choices of its groups that it cannot take, and so does not offer.
    """

    summary: str
    examples: tuple[str, ...]
    refuses: tuple[str, ...] = ()


COMMANDS = {
    "solve": Command(
        "Configure the surface for each channel draw and save the result.",
        (
            "channels=channels.mat output=result.mat",
            "channels=channels.mat architecture=r architecture.group_size=4 solver=bcd_pdd",
            "channels=channels.npz solver=learned output=result.npz overwrite=true",
            "scenario.elements=1024 objective=min_rate compact=true",
            "scenario=downlink scenario.users=8 scenario.elements=64",
            "scenario=site 'scenario.surface.shape=[16,16]' architecture=d draws=16",
            "scenario=downlink scenario.subcarriers=32 scenario.bandwidth=100e6 draws=16",
        ),
    ),
    "evaluate": Command(
        "Compare a configurator with the solvers on the same draws.",
        (
            "",
            "channels=channels.mat checkpoint=best.ckpt refine=10",
            "objective=min_rate architecture=d scenario.elements=64",
            "nmse_db=-10",
            "training=outputs/train/my-run",
            "-m architecture=nr,r,d",
        ),
        refuses=("solver=learned",),
    ),
    "train": Command(
        "Train a configurator, on simulated channels or on a file.",
        (
            "architecture=r scenario.elements=32",
            "channels=channels.mat checkpoint=nr",
            "objective=min_rate nmse_db=-15",
            "scenario=downlink scenario.elements=64",
            "resume=outputs/train/my-run",
            "-m architecture=nr,r,d seed=0,1",
        ),
        refuses=tuple(f"architecture={kind}" for kind in CIRCUIT_KINDS),
    ),
    "export": Command(
        "Turn a training checkpoint into a small safetensors file.",
        ("checkpoint=best.ckpt output=mine.safetensors",),
    ),
    "gather": Command(
        "Collect the runs of a sweep of train or evaluate into a table and a plot.",
        ("sweep=outputs/train/my-sweep", "'sweep=[outputs/evaluate/first,second]'"),
    ),
    "reproduce": Command(
        "Run one of the paper's experiments, or a sweep of your own.",
        (
            "figure=beampatterns",
            "figure=elements solver=bcd_pdd draws=16",
            "figure=sweep figure.x.setting=scenario.power_dbm 'figure.x.values=[0,20,40]'",
            "figure=all output=figures",
        ),
    ),
}
