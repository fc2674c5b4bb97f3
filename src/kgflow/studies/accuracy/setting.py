"""How much verification a result is to get."""

from kgflow.errors import ConfigError
from kgflow.storage.run import Run
from kgflow.support.text import quoted


def verify_setting(run: Run, verify: str | None) -> str:
    """The caller's choice, or else the scenario's."""
    verify = verify or str(run.attrs.get("verify", "auto"))
    if verify not in ("auto", "full", "off"):
        raise ConfigError.at("verify", f"{quoted(verify)} is not a known choice; use `auto`, `full` or `off`.")
    return verify
