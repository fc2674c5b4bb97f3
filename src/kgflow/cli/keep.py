"""`kgflow keep`."""

from argparse import Namespace

from kgflow.errors import StorageError
from kgflow.pipeline.freshness.adoption import keep
from kgflow.pipeline.plan.load import load_plan
from kgflow.support.locks import hold_results


def main(arguments: Namespace) -> None:
    plan = load_plan([arguments.config])
    results = plan.origins.results
    if not results.is_dir():
        raise StorageError(f"{results}: there is no such folder, so nothing to keep; run this where `kgflow run` ran.")
    hold_results(results)
    for line in keep(plan):
        print(line)
