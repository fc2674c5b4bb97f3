from kgflow import analysis as analysis
from kgflow import plots as plots
from kgflow.api import evaluate as evaluate
from kgflow.api import modes as modes
from kgflow.api import open_result as open_result
from kgflow.api import plot as plot
from kgflow.api import simulate as simulate
from kgflow.api import sweep as sweep
from kgflow.errors import ConfigError as ConfigError
from kgflow.errors import KgflowError as KgflowError
from kgflow.errors import KgflowWarning as KgflowWarning
from kgflow.errors import SimulationError as SimulationError
from kgflow.errors import StorageError as StorageError
from kgflow.studies.sweeps.result import SweepResult as SweepResult

__version__: str
