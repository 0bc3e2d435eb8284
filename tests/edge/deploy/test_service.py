import re
import shlex
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from cotside_bridge.spi import reader
from cotside_edge.config import BoxConfig, load_config
from cotside_edge.deploy import service

SOURCE = ("--source", "serial:/dev/cotside-board")
UNIT = "etc/systemd/system/cotside.service"


def call(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_systemd_accepts_the_unit_and_rates_it_as_hardened(cotside, tmp_path):
    assert cotside("install", *SOURCE, "--root", tmp_path).returncode == 0
    verified = call("systemd-analyze", "verify", tmp_path / UNIT)
    assert (verified.returncode, "cotside.service" in verified.stderr) == (0, False), (
        verified.stderr
    )
    rated = call("systemd-analyze", "security", "--offline=true", tmp_path / UNIT).stdout
    assert float(re.search(r"exposure level for cotside.service: ([\d.]+)", rated)[1]) < 2.5
    assert call("systemd-sysusers", "--root", tmp_path).returncode == 0
    assert re.search("^cotside:.*nologin", (tmp_path / "etc/passwd").read_text(), re.MULTILINE)
    assert load_config(tmp_path / "etc/cotside/box.toml").alarms == BoxConfig().alarms


def test_the_unit_allows_the_spi_readers_real_time_priority(cotside, tmp_path):
    cotside("install", *SOURCE, "--root", tmp_path)
    unit = (tmp_path / UNIT).read_text()
    assert int(re.search(r"(?m)^LimitRTPRIO=(\d+)", unit)[1]) >= reader._PRIORITY
    assert not re.search("RestrictRealtime|~.*@resources", unit)


def test_the_units_command_is_one_that_run_takes(cotside, tmp_path, monkeypatch):
    cotside("install", "--source", 'serial:/dev/my "100%" board', "--root", tmp_path)
    line = re.search("^ExecStart=(.*)", (tmp_path / UNIT).read_text(), re.MULTILINE)[1]
    python, _, _, _, *arguments = shlex.split(line.replace("%%", "%"))
    given = []
    monkeypatch.setattr("cotside_edge.commands.run_process.load_config", str)
    monkeypatch.setattr(
        "cotside_edge.commands.run_process.run_monitor", lambda *a, **_: given.extend(a)
    )
    assert (python, cotside(*arguments).returncode) == (sys.executable, 0)
    assert (given[0], given[2]) == ('serial:/dev/my "100%" board', "/etc/cotside/box.toml")


def test_a_configuration_is_never_lost(cotside, tmp_path):
    mine, installed = tmp_path / "mine.toml", tmp_path / "etc/cotside/box.toml"
    for mains in (50, 60):
        mine.write_text(f"mains_hz = {mains}")
        cotside("install", *SOURCE, "--config", mine, "--root", tmp_path)
    assert "Kept" in cotside("install", *SOURCE, "--root", tmp_path).stdout
    assert load_config(installed).mains_hz == 60
    assert load_config(installed.with_name("box.toml.1")).mains_hz == 50
    assert installed.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("source", "text", "said"),
    [
        ("/dev/ttyACM0", "", "is not a board"),
        ("serial:/dev/a\nUser=root", "", "--source"),
        ("serial:/dev/a", "mains = 50", "nearest valid key"),
        ("serial:/dev/a", "[detection]\nmodel = 'mine'", "will not find detection.model"),
        ("serial:/dev/a", "electrodes = ['C3', 'C4']\nconnectivity.channels = ['C3', 'P4']", "P4"),
    ],
)
def test_bad_input_writes_nothing(cotside, tmp_path, source, text, said):
    (config := tmp_path / "box.toml").write_text(text)
    result = cotside("install", "--source", source, "--config", config, "--root", tmp_path / "root")
    assert (result.returncode, said in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "root").exists()


def test_only_the_cytons_own_dongle_is_claimed(cotside, tmp_path, monkeypatch):
    def install(source, *numbers):
        ports = [
            SimpleNamespace(device=f"/dev/ttyUSB{n}", vid=0x0403, pid=0x6015, serial_number=each)
            for n, each in enumerate(numbers)
        ]
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
        said = cotside("install", "--source", source, "--root", tmp_path).stdout
        rules = (tmp_path / "etc/udev/rules.d/99-cotside.rules").read_text().splitlines()
        return [re.search('serial}=="(.*?)"', each)[1] for each in rules if "6015" in each], said

    assert install("serial:/dev/ttyACM0", "VENTILATOR")[0] == []
    for numbers in ((), ("VENTILATOR", "DM01"), ('", RUN+="x',)):
        claimed, said = install("cyton:/dev/cotside-cyton", *numbers)
        assert (claimed, "was not identified" in said) == ([], True)
    assert install("cyton:/dev/ttyUSB1", "VENTILATOR", "DM01")[0] == ["DM01"]
    assert install("cyton:/dev/cotside-cyton")[0] == ["DM01"]
    assert install("cyton:/dev/cotside-cyton", "DM02")[0] == ["DM02"]


def test_the_user_exists_before_the_service_starts(tmp_path, monkeypatch):
    for name in ("systemd-sysusers", "chgrp", "udevadm", "systemctl"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$1" >> "{tmp_path}/calls"\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    service._activate(tmp_path / "box.toml")
    calls = (tmp_path / "calls").read_text().splitlines()
    assert calls[0] == "systemd-sysusers /etc/sysusers.d/cotside.conf"
    assert calls[-3:] == ["systemctl daemon-reload", "systemctl enable", "systemctl restart"]
