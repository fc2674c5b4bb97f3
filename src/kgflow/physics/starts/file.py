"""A start read from a file."""

from kgflow.config.scenario import FileStart
from kgflow.physics.starts.base import Setting, Start


def build(item: FileStart, setting: Setting) -> Start:
    from kgflow.storage.start_file import file_start

    return file_start(item.path, setting.scenario.grid)
