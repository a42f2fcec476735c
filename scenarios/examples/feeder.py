"""Twelve batteries on one transformer: run for cost, for privacy, and under the grid's limit.

Needs the `grid` extra.
"""

from meterveil.analysis import summarise_feeder, write_report
from meterveil.controllers import Levels
from meterveil.scenarios import Feeder, Neighbourhood, Scenario, run_neighbourhood

CASES = {
    "cost": (0, Feeder(transformer_kva=36)),
    "privacy": (5, Feeder(transformer_kva=36)),
    "limited": (0, Feeder(transformer_kva=36, feedback="limit")),
}

if __name__ == "__main__":
    for name, (mu, feeder) in CASES.items():
        homes = [Scenario(controller=Levels(), privacy_price=mu, days=2, seed=n) for n in range(12)]
        run = run_neighbourhood(Neighbourhood(homes=tuple(homes), feeder=feeder), out=f"{name}.h5")
        print(f"{name}:", *summarise_feeder(run).lines(), "", sep="\n")
    write_report([f"{name}.h5" for name in CASES], out="feeder.html")
