"""Installs the monitor as an unprivileged systemd service."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from itertools import count
from pathlib import Path

from cotside_edge.config import BoxConfig, example_text, load_config
from cotside_edge.core.atomic import write_atomically
from cotside_edge.deploy import CONFIG_FILE, MODELS_FOLDER, RECORDING_FOLDER
from cotside_edge.deploy.udev import udev_rules
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.lsl.inlet import SCHEME as LSL_SCHEME
from cotside_edge.monitor.lsl.library import load_pylsl
from cotside_edge.monitor.sources import check_live_source
from cotside_edge.pipeline.stages import check_connectivity

UNIT_FILE = Path("/etc/systemd/system/cotside.service")
RULES_FILE = Path("/etc/udev/rules.d/99-cotside.rules")
USERS_FILE = Path("/etc/sysusers.d/cotside.conf")

_TEMPLATES = Path(__file__).parent
_SYSTEMD_MARK = Path("/run/systemd/system")
_HIDDEN_FROM_SERVICE = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


def _quoted(argument: str) -> str:
    """As systemd.service(5) reads a command line."""
    text = argument.replace("%", "%%").replace("$", "$$")
    if re.fullmatch(r"[\w/:.=+-]+", text, re.ASCII):
        return text
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _unit_text(source: str) -> str:
    command = [sys.executable, "-I", "-m", "cotside_edge", "run", "--source", source]
    for flag, path in {
        "out": RECORDING_FOLDER,
        "config": CONFIG_FILE,
        "models": MODELS_FOLDER,
    }.items():
        command += [f"--{flag}", str(path)]
    template = (_TEMPLATES / UNIT_FILE.name).read_text("utf-8")
    return template.format(command=" ".join(map(_quoted, command)))


def _is_hidden(path: Path) -> bool:
    places = (path.absolute(), path.resolve())
    return any(each.is_relative_to(folder) for each in places for folder in _HIDDEN_FROM_SERVICE)


def _check_machine() -> None:
    if not _SYSTEMD_MARK.is_dir():
        raise CotsideError(
            "systemd is not running here, so there is nothing to start the service. "
            "To write the files for another machine, give --root FOLDER."
        )
    if os.geteuid() != 0:
        raise CotsideError("installing a service needs root. Run the same command with sudo.")
    for path in (Path(sys.executable), _TEMPLATES):
        if _is_hidden(path):
            raise CotsideError(
                f"the service may not read {path}, since home and temporary folders are closed to "
                "it. Install Cotside in /opt/cotside, without --editable, and run that one."
            )


def _check_paths(config: BoxConfig, path: Path, target: Path) -> None:
    """The copy must mean what the original does, and to a user who has no home."""
    moved = load_config(path, base=target.parent)
    for table in ("detection", "page"):
        for key in fields(getattr(config, table)):
            here, there = (getattr(getattr(each, table), key.name) for each in (config, moved))
            if isinstance(here, Path) and (here != there or _is_hidden(here)):
                raise CotsideError(
                    f"{path}: the service will not find {table}.{key.name} at {here}. Move it "
                    f"to {CONFIG_FILE.parent}, and give its whole path."
                )


def _place(path: Path, content: bytes, mode: int = 0o644) -> str:
    for folder in reversed(path.parents):
        if not folder.exists():
            folder.mkdir()
            folder.chmod(0o755)
    write_atomically(path, content, mode=mode)
    path.chmod(mode)
    return f"Wrote {path}"


def _place_config(given: Path | None, target: Path) -> list[str]:
    content = given.read_bytes() if given else example_text().encode()
    notes = []
    if target.exists():
        if not given or content == target.read_bytes():
            return [f"Kept {target}"]
        names = (target.with_suffix(f".toml.{number}") for number in count(1))
        backup = next(name for name in names if not name.exists())
        shutil.copy2(target, backup)
        notes.append(f"Kept the earlier configuration as {backup}")
    # Not for all to read: a webhook's address is often its password.
    return [*notes, _place(target, content, 0o640)]


def _call(*command: str) -> None:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise CotsideError(
            f"`{' '.join(command)}` failed: {' '.join(result.stderr.split())} "
            "Mend that, and run `cotside install` again."
        )


def _activate(config_file: Path) -> None:
    _call("systemd-sysusers", str(USERS_FILE))
    _call("chgrp", "cotside", str(config_file))
    _call("udevadm", "control", "--reload")
    kinds = ("tty", "spidev", "gpio")
    _call("udevadm", "trigger", "--action=add", *(f"--subsystem-match={each}" for each in kinds))
    _call("systemctl", "daemon-reload")
    _call("systemctl", "enable", UNIT_FILE.name)
    # Without waiting: the board may be plugged in later, and the service keeps trying.
    _call("systemctl", "restart", "--no-block", UNIT_FILE.name)


def install_service(source: str | None, config_path: Path | None, *, root: Path = Path("/")) -> str:
    """Install and start the service, and return what to tell the user.

    All is checked before anything is written.

    Parameters
    ----------
    source
        The board, such as ``serial:/dev/cotside-board``.
    config_path
        A ``box.toml`` to install. With None the one there is kept, or else the example is written.
    root
        Under any folder but ``/``, the files are written and nothing is started.
    """
    if not source or not source.isprintable():
        raise CotsideError("name the board with --source, as in serial:/dev/cotside-board.")
    config_file, unit_file, rules_file, users_file = (
        root / each.relative_to("/") for each in (CONFIG_FILE, UNIT_FILE, RULES_FILE, USERS_FILE)
    )
    is_this_machine = root.resolve() == Path("/")
    if is_this_machine:
        _check_machine()
    read_from = config_path or (config_file if config_file.exists() else None)
    config = load_config(read_from)
    check_connectivity(config)
    if config_path:
        _check_paths(config, config_path, CONFIG_FILE)
    check_live_source(source, config)
    if is_this_machine and (source.startswith(LSL_SCHEME) or config.lsl.outlet):
        load_pylsl()
    rules, remarks = udev_rules(source, rules_file)
    notes = [
        *_place_config(config_path, config_file),
        _place(unit_file, _unit_text(source).encode()),
        _place(rules_file, rules.encode()),
        _place(users_file, (_TEMPLATES / users_file.name).read_bytes()),
        *remarks,
    ]
    if not (config.electrodes or source.startswith(LSL_SCHEME)):
        notes.append(f"No electrodes are named yet. Name them in {CONFIG_FILE}.")
    if not is_this_machine:
        return "\n".join(
            [*notes, "Nothing was started. On the box: systemctl enable --now cotside"]
        )
    _activate(config_file)
    return "\n".join([*notes, "The service is starting. Follow it with: journalctl -fu cotside"])
