"""After a run, take away its working files: raw frames that are archived, spent checkpoints and empty logs."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from kgflow.pipeline.freshness.invalidation import prune
from kgflow.pipeline.freshness.records import UNFINISHED, Ledger
from kgflow.pipeline.plan.inputs import RunKey, archive_name
from kgflow.storage.checkpoint import checkpoint_folder
from kgflow.support.locks import acquire


def frames_name(run: RunKey) -> str:
    study, scenario = run
    return f"{study}/raw/{scenario}.frames"


def _drop_frames(ledger: Ledger, run: RunKey, is_wanted: Callable[[str], bool]) -> None:
    """Deletes raw frames only if the archive is whole and was packed from them. Requested frames always stay."""
    archive, frames = archive_name(run), frames_name(run)
    record = ledger.record(archive)
    if not record or frames not in record.inputs or record.content == UNFINISHED or not ledger.wrote(archive):
        return
    if ledger.mark(frames) != record.inputs[frames]:
        return
    ledger.write(archive, record._replace(inputs={}))  # so that frames made again on request outdate nothing
    if not is_wanted(frames):
        (ledger.results / frames).unlink()
        ledger.forget(frames)
        for folder in (ledger.results, ledger.folder):
            prune((folder / frames).parent, folder)


def _drop_checkpoint(folder: Path, results: Path) -> None:
    """Deletes a checkpoint only if it holds nothing to resume from, and no job is using it."""
    names = {path.name for path in folder.iterdir()}
    if names <= {"lock", "frames"} and (lock := acquire(folder / "lock", wait=False)):
        with lock:
            for name in ("frames", "lock"):
                (folder / name).unlink(missing_ok=True)
        prune(folder, results)


def clean_up(results: Path, runs: list[RunKey], is_wanted: Callable[[str], bool]) -> None:
    """`is_wanted` says whether the user or another rule has asked for the frames of this name."""
    ledger = Ledger(results)
    for run in runs:
        with suppress(OSError):
            _drop_frames(ledger, run, is_wanted)
        with suppress(OSError):
            _drop_checkpoint(checkpoint_folder(results / frames_name(run)), results)
    for log in (results / name for name in ledger.logs() or ()):
        with suppress(OSError):
            if log.stat().st_size == 0:
                log.unlink()
        prune(log.parent, results)
