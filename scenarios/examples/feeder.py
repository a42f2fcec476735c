"""Twelve batteries on one transformer, without and with a limit from the grid.

Needs the `grid` extra.
"""

from meterveil.analysis import summarise_feeder, write_report
from meterveil.controllers import Levels
from meterveil.scenarios import Feeder, Neighbourhood, Scenario, run_neighbourhood

if __name__ == "__main__":
    homes = tuple(Scenario(controller=Levels(), privacy_price=1, days=3, seed=n) for n in range(12))
    feeders = {
        "free": Feeder(transformer_kva=30),
        "limited": Feeder(transformer_kva=30, feedback="limit"),
    }
    for name, feeder in feeders.items():
        run = run_neighbourhood(Neighbourhood(homes=homes, feeder=feeder), out=f"{name}.h5")
        print(f"{name}:", *summarise_feeder(run).lines(), "", sep="\n")
    write_report([f"{name}.h5" for name in feeders], out="feeder.html")
