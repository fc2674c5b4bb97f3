"""Derive the `roundoff` and `sampled` tolerances of published.csv, and print them as CSV beside those in use.

    ./run python scripts/claim_tolerances.py [--runs 80] [--draws 200]

A tolerance comes from the spread of kgflow's own runs alone, never from their distance to the published value.

roundoff: one printed unit + 4σ of the difference of two runs, whose starts differ by noise of size 2e-16.
sampled:  4σ of the statistic over seeded draws.

`offset` is the distance of the published value from the runs' mean, in σ. A row whose value rounding decides is
`undetermined`: its spread is shown, and it gets no tolerance.
"""

import argparse
import sys
from decimal import Decimal

import numpy as np
import pandas as pd

from kgflow.config.scenario import PaperRun, Scenario
from kgflow.storage.run import Run
from kgflow.studies.paper import claims
from kgflow.studies.paper.recipe import PaperStepper
from kgflow.studies.paper.setup import build_as_published
from kgflow.studies.simulation import run_in_memory

NOISE = 2e-16
SIGMAS = 4


def paper_run(name: str, noise_seed: int | None = None) -> Run:
    scenario = Scenario.model_validate(claims.SCENARIOS[name])
    problem = build_as_published(scenario)
    if noise_seed is not None:
        noise = NOISE * np.random.default_rng(noise_seed).standard_normal(problem.phi.shape)
        problem = problem.with_state(problem.phi + noise, problem.pi)
    return run_in_memory(PaperStepper(problem, PaperRun(dt=scenario.solver.dt)))


def printed_unit(text: str) -> float:
    """0.01 for "44.40"."""
    return 10.0 ** Decimal(text).as_tuple().exponent


def tolerance(claim: dict[str, str], sigma: float) -> float:
    if claim["kind"] == "roundoff":
        return printed_unit(claim["published"]) + SIGMAS * np.sqrt(2) * sigma
    if claim["kind"] == "sampled":
        return SIGMAS * sigma
    return np.nan


def derive(runs: int, draws: int) -> pd.DataFrame:
    perturbed = [claims.quantities(paper_run("collision", seed)) for seed in range(runs)]
    unperturbed = {name: paper_run(name) for name in claims.SCENARIOS}
    drawn = [claims.sampled_quantities(unperturbed, seed) for seed in range(draws)]
    rows = []
    for claim in claims.published().to_dict("records"):
        scenario, quantity = claim["scenario"], claim["quantity"]
        if claim["kind"] == "sampled":
            values = [draw[scenario, quantity] for draw in drawn]
        elif scenario == "collision" and claim["kind"] in ("roundoff", "undetermined"):
            values = [run[quantity] for run in perturbed]
        else:
            continue
        mean, sigma = np.mean(values), np.std(values, ddof=1)
        offset = (float(claim["published"]) - mean) / sigma
        rows.append(claim | {"derived": tolerance(claim, sigma), "mean": mean, "sigma": sigma, "offset": offset})
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=80, help="perturbed runs of the collision")
    parser.add_argument("--draws", type=int, default=200, help="draws of the sampled statistics")
    arguments = parser.parse_args()
    if min(arguments.runs, arguments.draws) < 2:
        parser.error("a spread needs at least 2 runs and 2 draws")
    derive(arguments.runs, arguments.draws).to_csv(sys.stdout, index=False, float_format="%.5g")


if __name__ == "__main__":
    main()
