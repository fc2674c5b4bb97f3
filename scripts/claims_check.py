"""Print how many of the paper's numbers a default run meets, and fail unless it meets all that can be judged.

./run snakemake --cores 2 && ./run python scripts/claims_check.py
"""

import sys
from pathlib import Path

from kgflow.plots.report.claim_counts import describe_claims
from kgflow.storage.tables import read_records
from kgflow.studies.paper.claims import published

CLAIMS = Path(__file__).resolve().parent.parent / "results/paper/claims.csv"


def main() -> None:
    claims = read_records(CLAIMS)
    print(f"The paper's {len(claims)} numbers: {describe_claims(claims)}.")
    expected = ["undetermined" if kind == "undetermined" else "reproduced" for kind in published()["kind"]]
    if [claim["status"] for claim in claims] != expected:
        sys.exit(f"Not every number that has a tolerance is reproduced; see {CLAIMS}.")


if __name__ == "__main__":
    main()
