"""Draw the pictures of places.md."""

from pathlib import Path

from hydra.utils import instantiate
from omegaconf import OmegaConf

import risnet
from risnet.experiments.site_plots import plot_power_map, plot_site

HERE = Path(__file__).parent


def shipped(*names: str) -> risnet.Site:
    """The site of these configs, each laid over the one before."""
    configs = (OmegaConf.load(HERE.parents[1] / f"conf/scenario/{name}.yaml") for name in names)
    settings = OmegaConf.merge(*configs)
    settings.pop("defaults", None)
    return instantiate(settings, _convert_="all")


if __name__ == "__main__":
    plot_site(shipped("site", "jiang")).savefig(HERE / "site.png", dpi=130)
    site = shipped("near_field")
    links = site.sample(1, seed=0)
    solution = risnet.solve(links, risnet.Architecture("r"))
    print("Rates:", risnet.rates(links, solution)[0].tolist())
    for stream in range(2):
        view = {"x": (-0.1, 2.6), "y": (-1.15, 1.05), "pixels": 400, "range_db": 25}
        figure = plot_power_map(site, links, solution, stream=stream, **view)
        figure.savefig(HERE / f"near_field_{stream}.png", dpi=160)
