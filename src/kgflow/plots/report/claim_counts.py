"""How many of the paper's numbers hold, and how closely. For the report and the closing summary."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

TO_THE_DIGIT = "within one unit of the last printed digit"
WITHIN_SPREAD = "within the spread of rounding or sampling"
_AGREEMENT = {"digits": TO_THE_DIGIT, "mirror": TO_THE_DIGIT, "roundoff": WITHIN_SPREAD, "sampled": WITHIN_SPREAD}


def count_claims(claims: Iterable[Mapping[str, str]]) -> dict[str, int]:
    """Counts the rows of claims.csv: a reproduced claim by how closely it agrees, and any other by its status."""
    counts = Counter(dict.fromkeys([TO_THE_DIGIT, WITHIN_SPREAD, "undetermined"], 0))
    for claim in claims:
        reproduced = claim["status"] == "reproduced"
        counts[_AGREEMENT[claim["kind"]] if reproduced else claim["status"]] += 1
    return dict(counts)


def describe_claims(claims: Iterable[Mapping[str, str]]) -> str:
    """The counts that are not zero, as a phrase."""
    return ", ".join(f"{count} {words}" for words, count in count_claims(claims).items() if count)


def rounding_differently(claims: Iterable[Mapping[str, Any]]) -> int:
    """How many of the claims that agree within one unit of their last digit would be printed with another digit."""
    close = (row for row in claims if row["status"] == "reproduced" and _AGREEMENT[row["kind"]] == TO_THE_DIGIT)
    return sum(abs(abs(row["computed"]) - abs(row["published"])) > row["tolerance"] / 2 for row in close)
