"""A progress bar that appears only in a terminal, and only when the work proves long."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the fraction done."""
    # A job's standard error goes to its log, while its standard output is still the terminal.
    terminal = next((stream for stream in (sys.stderr, sys.stdout) if stream and stream.isatty()), None)
    if terminal is None:
        yield lambda fraction: None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no extra thread
    layout = "{desc}: {percentage:3.0f}% |{bar}| {remaining} left"
    columns, rows = shutil.get_terminal_size()  # which, unlike tqdm, copes with a terminal of unknown size
    options = {"file": terminal, "ncols": columns - 1, "nrows": rows, "bar_format": layout}
    with tqdm(total=1.0, desc=description, delay=2, leave=False, **options) as bar:
        yield lambda fraction: bar.update(min(fraction, 1.0) - bar.n)
