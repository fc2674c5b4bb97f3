"""How many of the paper's numbers hold, and how closely. For the report and the closing summary."""

from collections import Counter
from collections.abc import Iterable, Mapping

TO_THE_DIGIT = "to the printed digit"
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
