"""Draw the circulator's sum-rate net of its pilots, over the length of a coherence block.

    python docs/gallery/pilot_cost.py pilot_cost.png [pilot networks for this scenario ...]

At each length, each kind takes its best method and number of pilots, chosen on other draws.
"""

import sys

import risnet

SCENARIO = risnet.Scenario(elements=32, power_dbm=40)
KINDS = {"Non-reciprocal": "nr", "Reciprocal": "r", "Diagonal": "d"}
BLOCKS, FRAMES, USERS = [15, 30, 100, 300, 1000, 10000], [1, 4, 16, 64], 3

picture, *paths = sys.argv[1:]
networks = [risnet.load_configurator(path) for path in paths]
curves = {}
for label, kind in KINDS.items():
    surface = risnet.Architecture(kind)
    methods = {f"estimate {n}": (surface, "lbfgs", {"frames": n}) for n in FRAMES}
    for network in (each for each in networks if each.architecture.kind == kind):
        methods[f"network {network.frames}"] = (surface, network, {"frames": network.frames})
    gross = risnet.compare(SCENARIO, [label], methods, draws=64, seed=1)
    print(gross, end="\n\n")
    curves[label] = {}
    for block in BLOCKS:
        shares = {name: 1 - USERS * curve[2]["frames"] / block for name, curve in methods.items()}
        net = {name: share * gross.means[name] for name, share in shares.items()}
        _, method, options = methods[max(net, key=net.get)]
        curves[label][block] = (surface, method, options | {"coherence": block})

found = risnet.compare(SCENARIO, BLOCKS, curves, draws=128, seed=10, measure="net_rate")
print(found.table("Block"))
found.plot("Coherence block (symbols)").savefig(picture)
