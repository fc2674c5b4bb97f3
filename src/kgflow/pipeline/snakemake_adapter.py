"""All that touches Snakemake's private parts. No other module sees its workflow, its jobs or its log records.

Snakemake judges a job by dates and by `.snakemake/`, neither of which survives a copy, and it calls no handler of a
module. So kgflow steps in while the graph of jobs is built, and says which of its own are out of date.
pyproject.toml bounds Snakemake to the minor version that this was tested with.
"""

import json
import logging
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Protocol, TextIO, TypeVar

_STOPPING = ("Terminating processes on user request", "Will exit after finishing")
_WORTH_SHOWING = ("Creating conda environment", "Pulling singularity image", "Waiting at most")  # of the long waits
# What Snakemake adds to the message of one of kgflow's jobs. The user's own keep their command and exit status.
_ECHO = re.compile(
    r"^Exiting because a job execution|At least one job did not|^RuleException:\s+CalledProcessError.* stage \w+ -s ",
    re.DOTALL,
)
_GREETING = "Assuming unrestricted shared filesystem"


def _is_kgflows(job: Any) -> bool:
    """Its rule has a `stage` from kgflow. The params of any other rule may not be ready to be evaluated."""
    return str(getattr(job.rule.params.get("stage"), "__module__", "")).startswith("kgflow.")


class Node:
    """One job in Snakemake's graph."""

    def __init__(self, job: Any) -> None:
        self._job = job
        self.rule: str = job.rule.name
        self.wildcards: dict[str, str] = job.wildcards_dict or {}
        self.command = str(job.params.get("stage")) if _is_kgflows(job) else ""  # empty for a rule of the user's
        self.inputs, self.logs = list(map(str, job.input)), list(map(str, job.log))
        self.outputs = list(map(str, job.output))
        self.output_files = [str(file) for file in job.output if not file.is_directory]

    @property
    def will_retry(self) -> bool:
        return bool(self._job.attempt <= self._job.restart_times)


class Graph:
    """Snakemake's graph of jobs."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._dag = workflow, workflow.dag
        self._nodes: dict[Any, Node] = {}
        self.is_running = False  # a checkpoint may add jobs after that

    def _node(self, job: Any) -> Node:
        if job not in self._nodes:
            self._nodes[job] = Node(job)
        return self._nodes[job]

    def __len__(self) -> int:
        """The number of jobs that are to run."""
        return len(self._dag)

    def nodes(self) -> list[Node]:
        return list(map(self._node, self._dag.jobs))

    def by_number(self) -> dict[int, Node]:
        return {self._dag.jobid(job): self._node(job) for job in self._dag.jobs}

    def in_order(self) -> list[Node]:
        """The jobs, each after those that it needs."""
        return [self._node(job) for level in self._dag.toposorted() for job in level]

    def needed_by(self, node: Node) -> list[Node]:
        return list(map(self._node, self._dag.job_dependencies(node._job)))

    def due(self) -> list[Node]:
        return list(map(self._node, self._dag.needrun_jobs()))

    def has_finished(self, node: Node) -> bool:
        return bool(self._dag.finished(node._job))

    def target_files(self) -> list[str]:
        return list(self._dag.targetfiles)

    def forced_rules(self) -> list[str]:
        """The rules that -f or -R names."""
        return [rule.name for rule in self._dag.forcerules]

    def force(self, node: Node) -> None:
        self._dag.forcefiles.update(node._job.output)

    def at_memory_limit(self, nodes: Iterable[Node]) -> tuple[int, list[Node]]:
        """The limit in MB, and the jobs whose request Snakemake has cut down to it."""
        limit = self._workflow.global_resources.get("mem_mb").value
        return limit, [node for node in nodes if limit and node._job.resources.get("mem_mb") == limit]

    def allow_removals(self, due: Iterable[Node]) -> None:
        """Call before results are taken away. It refuses outputs that the user has write-protected."""
        if not self.is_running:  # else that has just been done
            self._workflow.async_run(self._dag.check_jobs())
        self._workflow.iocache.deactivate()  # or Snakemake would go on seeing the files that are taken away
        for job in (node._job for node in due if node._job.is_norun):
            # It only names what an earlier job writes, which Snakemake would take for an intruder.
            self._dag.reason(job).forced = True
            self._dag.reason(job).missing_output.clear()

    @contextmanager
    def without_history(self, nodes: Iterable[Node]) -> Iterator[None]:
        """Hides from Snakemake the dates of these jobs' inputs, and what it remembers of their last run."""
        persistence, inputs = self._workflow.persistence, {node._job: node._job.input for node in nodes}
        remembers = persistence.has_metadata
        persistence.has_metadata = lambda job: job not in inputs and remembers(job)
        for job, files in inputs.items():
            job.input = type(files)()
        try:
            yield
        finally:
            persistence.has_metadata = remembers
            for job, files in inputs.items():
                job.input = files
                self._dag.reason(job).no_metadata = False


class Hooks(Protocol):
    """What kgflow does at each point of a call of Snakemake."""

    def running(self, is_local: bool) -> AbstractContextManager[None]:
        """Surrounds a run, or a dry run."""

    def before_graph(self) -> None:
        """All rules have been read."""

    def review(self, graph: Graph) -> Iterable[Node]:
        """Forces the jobs that are out of date, and returns all those that it has judged."""

    def before_jobs(self, graph: Graph) -> None:
        """Called again whenever a checkpoint has added jobs."""

    def on_sigterm(self) -> None: ...

    def before_deleting(self, graph: Graph) -> None: ...


class Screen(Protocol):
    """What takes the place of Snakemake's log on the terminal. A job is known by its number."""

    def begin(self) -> None: ...

    def job_started(self, number: int, message: str | None) -> None: ...

    def job_finished(self, number: int) -> None: ...

    def job_failed(self, number: int, logs: list[str], message: str | None, in_group: bool) -> None: ...

    def group_failed(self, numbers: list[int], logs: list[str]) -> None: ...

    def stopping(self) -> None: ...

    def say_once(self, text: str) -> None: ...


class _Relay(logging.Handler):
    def __init__(self, screen: Screen, formatter: Any) -> None:
        super().__init__()
        self.screen, self.formatter = screen, formatter

    def emit(self, record: Any) -> None:
        event, text, screen = str(getattr(record, "event", "")), record.getMessage(), self.screen
        if event == "run_info" and hasattr(record, "stats"):
            screen.begin()
        elif event == "job_info":
            screen.job_started(record.jobid, record.rule_msg)
        elif event == "job_finished":
            screen.job_finished(record.job_id)
        elif event == "job_error":
            screen.job_failed(record.jobid, list(record.log), record.rule_msg, in_group=bool(record.indent))
        elif event == "group_error":
            screen.group_failed([job["jobid"] for job in record.job_error_info], record.aux_logs)
        elif text.startswith(_STOPPING):
            screen.stopping()
        elif text.startswith("Nothing to be done"):
            screen.say_once("Nothing to be done: the results are up to date.")
        elif (record.levelno >= logging.WARNING or text.startswith(_WORTH_SHOWING)) and not _ECHO.search(text):
            screen.say_once(self.format(record))


@contextmanager
def _hiding_user_packages() -> Iterator[None]:
    """conda fills an environment with a plain pip, which would skip whatever it finds in ~/.local or on PYTHONPATH."""
    before = {name: os.environ.pop(name, None) for name in ("PYTHONPATH", "PYTHONNOUSERSITE", "PIP_USER")}
    os.environ |= {"PYTHONNOUSERSITE": "1", "PIP_USER": "0"}
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            os.environ |= {} if value is None else {name: value}


@contextmanager
def _calling_on_sigterm(act: Callable[[], None]) -> Iterator[None]:
    """Snakemake's own handler only stops it from starting more jobs."""
    from snakemake.scheduling.job_scheduler import JobScheduler

    usual = JobScheduler.exit_gracefully

    def exit_gracefully(scheduler: Any, *arguments: Any) -> None:
        usual(scheduler, *arguments)
        act()

    JobScheduler.exit_gracefully = exit_gracefully
    try:
        yield
    finally:
        JobScheduler.exit_gracefully = usual


AnyScreen = TypeVar("AnyScreen", bound=Screen)


class Snakemake:
    """The `workflow` object of a Snakefile, while that is being read and afterwards."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._modifier = workflow, workflow.modifier
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.is_main_process = bool(workflow.is_main_process)
        deployment = workflow.deployment_settings
        self.deployments = {method.name for method in deployment.deployment_method} if deployment else set()
        self._options: dict[str, Any] = {}  # those of `execute`

    # The config

    @property
    def module_name(self) -> str:
        return str(self._modifier.globals["__name__"])

    @property
    def module_config(self) -> dict[str, Any]:
        return json.loads(json.dumps(self._workflow.config, default=str))

    @property
    def config_overrides(self) -> dict[str, Any]:
        return dict(self._workflow.config_settings.config or {})

    @property
    def config_files(self) -> list[str]:
        return list(self._workflow.overwrite_configfiles or [])

    def pass_config_to_jobs(self, key: str, word: str) -> None:
        settings = self._workflow.config_settings
        settings.config_args = [*(settings.config_args or []), f"{key}={word}"]

    def pass_variable_to_jobs(self, name: str) -> None:
        self._workflow.register_envvars(name)

    def place_of(self, path: str) -> Path:
        """Where a path of the rules lies on disk: under the module's `prefix`, if it has one."""
        return Path(self._modifier.path_modifier.replace_prefix(f"{path}/"))

    def has_rule_for(self, path: str) -> bool:
        return any(rule.is_producer(own) for rule in self._workflow.rules for own in (path, os.path.relpath(path)))

    def rule_name(self, name: str) -> str:
        """The name that a module has given to one of kgflow's rules."""
        return str(self._modifier.modify_rulename(name))

    # The command line

    @property
    def targets(self) -> list[str]:
        """The requested targets, which are known only once Snakemake has read the rules."""
        settings = self._workflow.dag_settings
        return [*(settings.targets or [self._workflow.default_target]), *settings.forcerun]

    @property
    def is_dry_run(self) -> bool:
        return bool(self._workflow.output_settings.dryrun)

    @property
    def only_touches(self) -> bool:
        return bool(self._workflow.touch)

    @property
    def keeps_temporary_files(self) -> bool:
        return bool(self._workflow.storage_settings.notemp)

    @property
    def submits_at_once(self) -> bool:
        return bool(self._workflow.remote_execution_settings.immediate_submit)

    @property
    def is_quiet(self) -> bool:
        return bool(self._workflow.output_settings.quiet)

    # A run

    def adjust_jobs(self) -> None:
        """What every process needs, on a cluster's nodes too."""
        build_dag = self._workflow._build_dag

        def adjusted_build() -> None:
            dag = self._workflow.dag
            check_dates, create_environments = dag.check_output_mtime, dag.create_conda_envs

            async def check_output_mtime(job: Any, outputs: Any) -> None:
                if not _is_kgflows(job):  # an input's date may lie in the future, and decides nothing
                    await check_dates(job, outputs)

            def create_conda_envs(*arguments: Any, **options: Any) -> None:
                with _hiding_user_packages():
                    create_environments(*arguments, **options)

            dag.check_output_mtime, dag.create_conda_envs = check_output_mtime, create_conda_envs
            build_dag()

        self._workflow._build_dag = adjusted_build

    def hook_in(self, hooks: Hooks) -> None:
        workflow, then = self._workflow, list[Callable[[Graph], None]]()
        execute, build_dag, delete_output = workflow.execute, workflow._build_dag, workflow.delete_output

        def hooked_execute(**options: Any) -> None:
            then.append(hooks.before_jobs)
            self._options = options
            with hooks.running(options["executor_plugin"].name == "local"), _calling_on_sigterm(hooks.on_sigterm):
                execute(**options)

        def hooked_delete(only_temp: bool = False, dryrun: bool = False) -> None:
            then.extend([] if only_temp else [hooks.before_deleting])
            delete_output(only_temp=only_temp, dryrun=dryrun)

        def hooked_build() -> None:
            hooks.before_graph()
            graph, decide = Graph(workflow), workflow.dag.update_needrun
            self.graph = graph
            if not self.is_module:
                workflow.dag_settings.force_incomplete = True

            async def update_needrun(*arguments: Any, **options: Any) -> None:
                with graph.without_history(hooks.review(graph)):
                    await decide(*arguments, **options)
                if graph.is_running:
                    await workflow.dag.check_jobs()
                    hooks.before_jobs(graph)

            workflow.dag.update_needrun = update_needrun
            build_dag()
            for hook in then:
                hook(graph)
            graph.is_running = hooks.before_jobs in then

        workflow.execute, workflow._build_dag, workflow.delete_output = hooked_execute, hooked_build, hooked_delete
        if not self.is_module:  # Snakemake says this before a run can take over the screen
            logging.getLogger("snakemake.logging").addFilter(lambda record: not str(record.msg).startswith(_GREETING))

    @property
    def is_told_not_to_lock(self) -> bool:
        return "--nolock" in sys.argv

    def apply_default_profile(self, keep_going: bool, lock: bool) -> None:
        """The settings of workflow/profiles/default, wherever the run starts. A flag wins over the arguments."""
        from snakemake.api import SchedulerPluginRegistry
        from snakemake.logging import logger

        workflow, options = self._workflow, self._options
        workflow.execution_settings.lock = lock and not self.is_told_not_to_lock
        workflow.execution_settings.keep_going = keep_going or bool({"-k", "--keep-going"} & set(sys.argv))
        for handler in logger.handlers:
            if hasattr(handler.formatter, "show_failed_logs"):
                handler.formatter.show_failed_logs = True
        is_chosen = any(word.partition("=")[0] == "--scheduler" for word in sys.argv)
        if workflow.scheduling_settings.scheduler == "ilp" and not is_chosen:
            workflow.scheduling_settings.scheduler = "greedy"
            options["scheduler_plugin"] = SchedulerPluginRegistry().get_plugin("greedy")
            options["scheduler_settings"] = options["greedy_scheduler_settings"]

    def suit_local_machine(self, megabytes: int | None) -> None:
        """What the user has set stands."""
        self._workflow.global_resources.setdefault("mem_mb", megabytes)
        # The limit on starts spares a cluster's queue. Here its timer would only keep Snakemake alive a second longer.
        if not any(word.startswith("--max-jobs-per") for word in sys.argv):
            self._workflow.scheduling_settings.max_jobs_per_timespan = None

    def take_over_screen(self, make: Callable[[TextIO], AnyScreen]) -> AnyScreen | None:
        """Replaces Snakemake's log on the terminal, unless the user has asked for that log or for a logger plugin."""
        from snakemake.logging import logger

        settings = self._workflow.output_settings
        usual = next((handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"), None)
        if usual is None or settings.dryrun or settings.verbose or settings.printshellcmds or settings.debug_dag:
            return None
        screen = make(usual.stream)
        logger.removeHandler(usual)
        logger.addHandler(_Relay(screen, usual.formatter))
        return screen

    @property
    def finished_jobs(self) -> int:
        return int(self._workflow.scheduler.finished_jobs)

    @property
    def failed_jobs(self) -> int:
        return sum(map(len, self._workflow.scheduler.failed))  # a group's length is its jobs

    @property
    def log_files(self) -> list[str]:
        return list(self._workflow.logger_manager.get_logfile())
