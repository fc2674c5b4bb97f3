"""The running kgflow as a wheel, and the versions of the libraries that it runs on."""

import base64
import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from kgflow.support import provenance
from kgflow.support.fingerprint import PACKAGE
from kgflow.support.shipped import SHIPPED

_WHEEL = "Wheel-Version: 1.0\nGenerator: kgflow\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_ENTRY_POINTS = "[console_scripts]\nkgflow = kgflow.cli.main:main\n"


def files_under(path: Path, name: str) -> Iterator[tuple[str, Path]]:
    """A file, or each file in a folder, by the name that it has if `path` is called `name`."""
    for file in [path] if path.is_file() else sorted(path.rglob("*")):
        if file.is_file() and "__pycache__" not in file.parts:
            yield Path(name, file.relative_to(path)).as_posix(), file


def _record_line(name: str, content: bytes) -> str:
    checksum = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={checksum},{len(content)}\n"


def own_wheel() -> tuple[str, bytes]:
    """The wheel's file name and content. It is packed from the files in use, so any local edits are in it."""
    version, paths = provenance.versions()["kgflow"], dict(files_under(PACKAGE, "kgflow"))
    for name, source in SHIPPED.items():
        paths.update(files_under(provenance.workflow_root() / source, f"kgflow/_workflow/{name}"))
    files = {name: path.read_bytes() for name, path in paths.items()}
    info = f"kgflow-{version}.dist-info"
    requirements = "".join(f"Requires-Dist: {own}\n" for own in _requirements("kgflow", set()))
    texts = {
        "kgflow/_workflow/commit": provenance.commit(),
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: kgflow\nVersion: {version}\nLicense: MIT\n{requirements}",
        f"{info}/WHEEL": _WHEEL,
        f"{info}/entry_points.txt": _ENTRY_POINTS,
    }
    files |= {name: text.encode() for name, text in texts.items()}
    files[f"{info}/RECORD"] = ("".join(map(_record_line, files, files.values())) + f"{info}/RECORD,,\n").encode()
    with zipfile.ZipFile(wheel := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return f"kgflow-{version}-py3-none-any.whl", wheel.getvalue()


def _requirements(package: str, extras: set[str]) -> list[Requirement]:
    """What an installed package needs on this system."""
    return [
        own
        for own in map(Requirement, metadata.requires(package) or ())
        if not own.marker or any(own.marker.evaluate({"extra": extra}) for extra in ("", *extras))
    ]


def installed_versions() -> dict[str, str]:
    """Of every library that kgflow needs, directly or not."""
    versions, waiting, seen = {}, _requirements("kgflow", set()), set()
    while waiting:
        if (wanted := waiting.pop()) not in seen:
            seen.add(wanted)
            versions[str(canonicalize_name(wanted.name))] = metadata.version(wanted.name)
            waiting += _requirements(wanted.name, wanted.extras)
    return versions


def own_lock() -> str:
    """kgflow's hashed lock if the installed libraries are those in it, and otherwise their own versions."""
    lock = (provenance.workflow_root() / "envs/requirements-core.txt").read_text(encoding="utf-8")
    installed = installed_versions().items()
    if installed <= set(re.findall(r"(?m)^([\w.-]+)==(\S+)", lock)):
        return lock
    pins = "".join(f"{name}=={version}\n" for name, version in sorted(installed))
    return f"# The versions that were installed when this study was exported.\n{pins}"
