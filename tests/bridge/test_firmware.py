import os
import random
import subprocess
import sys
import time
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from cotside_bridge import LinkError, LinkSettings, open_link
from cotside_bridge.firmware import build, sources
from cotside_bridge.measuring import capture
from cotside_bridge.serial_port import SerialPort
from cotside_bridge.wire.framing import FrameReader, encode_frame
from cotside_bridge.wire.messages import Command, Hello, Kind, Setup, parse
from cotside_hil.rig import Bench, EmulatedPico, LeadOff
from cotside_hil.scenarios.checks import Watch, bench_of, expect_exact, known_counts, watching

ROOT = Path(__file__).resolve().parents[2]
MYPY_INI = """
[mypy]
strict = True
custom_typeshed_dir = {stubs}
mypy_path = {stubs}
follow_imports = silent
follow_imports_for_stubs = True
no_site_packages = True
"""


def test_it_type_checks_against_the_rp2_stubs(tmp_path):
    stubs, firmware = tmp_path / "stubs", tmp_path / "firmware"
    # Beside CPython's packages, the stubs would pass for its standard library.
    install = ["install", "-q", "-c", ROOT / "constraints.txt", "--target", stubs]
    subprocess.run([sys.executable, "-m", "pip", *install, "micropython-rp2-stubs"], check=True)
    (tmp_path / "mypy.ini").write_text(MYPY_INI.format(stubs=stubs))
    firmware.mkdir()
    (firmware / "mistake.py").write_text("from machine import SPI\nSPI(0).xfer2(b'')\n")
    files = [*build(firmware, None), firmware / "mistake.py"]
    result = subprocess.run(
        [sys.executable, "-m", "mypy", *files], cwd=tmp_path, capture_output=True, text=True
    )
    errors = [line for line in result.stdout.splitlines() if ": error:" in line]
    assert [line.partition(":")[0] for line in errors] == ["firmware/mistake.py"], result


@pytest.mark.parametrize(("chip", "architecture"), [("rp2040", 4), ("rp2350", 7)])
def test_it_compiles_for_both_chips(cotside, tmp_path, chip, architecture):
    assert cotside("firmware", "--out", tmp_path, "--chip", chip).returncode == 0
    assert {each.stem for each in tmp_path.iterdir()} == {each.stem for each in sources()}
    header = (tmp_path / "sampler.mpy").read_bytes()
    assert (header[:2], header[2] >> 2 & 0xF) == (b"M\x06", architecture)


def test_the_wheel_holds_all_that_the_firmware_and_the_rig_need(tmp_path):
    def run(*arguments, cwd=tmp_path):
        variables = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        result = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    run("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    found = run("-c", "from cotside_bridge.firmware import sources; print(*sources(), sep='\\n')")
    assert [Path(each).name for each in found.splitlines()] == [each.name for each in sources()]
    assert all(each.startswith(str(tmp_path)) for each in found.splitlines())
    assert "2 passed" in run("-m", "cotside_edge", "hil", "--only", "leads-off")


@pytest.mark.parametrize("installed", [False, True])
def test_one_command_installs_it_through_mpremote(cotside, tmp_path, installed):
    cotside("firmware", "--out", tmp_path)
    wiring = tmp_path / "wiring.py"
    wiring.write_text(wiring.read_text().replace("DAISY_CHAIN = False", "DAISY_CHAIN = True"))
    with EmulatedPico(Bench(chips=3, daisy_chain=True), installed=installed) as board:
        (board.flash / "sampler.py").write_text("raise OSError('left from an earlier day')")
        result = cotside("firmware", "--port", board.port, "--wiring", wiring)
        assert result.returncode == 0, result.stderr
        assert capture(board.source, board.settings, 0.1).info.channel_count == 24
        assert (board.flash / "wiring.py").read_text() == wiring.read_text()


@pytest.mark.parametrize(
    ("text", "said"), [("DRDY = 3", "does not set CHIP_SELECTS"), ("DRDY = = 3", "not Python")]
)
def test_a_faulty_wiring_file_is_refused(cotside, tmp_path, text, said):
    (tmp_path / "mine.py").write_text(text)
    result = cotside("firmware", "--wiring", tmp_path / "mine.py", "--out", tmp_path / "out")
    assert (result.returncode, said in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("chips", "settings", "said"),
    [
        (0, {}, "no ADS1299 answers"),
        (1, {"channels": 9}, "only 8 answer"),
        (1, {"rate_hz": 256}, "250, 500 or 1000"),
        (9, {"rate_hz": 500}, "72 channels at 500 Hz need 113 kB/s"),
        (5, {"channels": 33, "rate_hz": 1000}, "% of the processor"),
    ],
)
def test_what_it_cannot_do_is_refused(chips, settings, said):
    with EmulatedPico(Bench(chips=chips, speed=10)) as board, pytest.raises(LinkError, match=said):
        open_link(board.source, LinkSettings(**settings)).open()


def test_small_chips_are_unpacked_and_an_unused_input_is_not_flagged():
    counts = known_counts(53)
    wiring = {"chip_channels": 6, "daisy_chain": True}
    leads = (LeadOff(46, 50, 51), LeadOff(52, 52, 53), LeadOff(40, 50, 55), LeadOff(53, 0, 99))
    bench = bench_of(counts, leads_off=leads, speed=10, **wiring)
    with watching(EmulatedPico(bench), channels=53, unused=(41,)) as watch:
        watch.more(60)
    found = watch.capture
    assert [each.tolist() for each in found.lead_off.nonzero()] == [[46, 52], [50, 52]]
    assert (found.counts[:, :50] == counts[:, :50]).all()


def answer(port, command):
    reader, deadline_s = FrameReader(), time.monotonic() + 60
    while time.monotonic() < deadline_s:
        port.write(command.encode())
        for body in reader.feed(port.read(0.2)):
            if isinstance(hello := body and parse(body), Hello) and hello.token == command.token:
                return hello
    raise TimeoutError


def test_a_stream_survives_nonsense_and_the_next_host_joins_it():
    counts, chance = known_counts(8), random.Random(0)
    board = EmulatedPico(bench_of(counts, speed=4))
    with board:
        with closing(SerialPort(board.port, 115_200)) as port:
            first = answer(port, Command(Kind.START, 0x0303, Setup()))
            for token in range(1, 30):
                port.write(chance.randbytes(300) + encode_frame(chance.randbytes(token * 3)))
                port.write(
                    Command(Kind.START, 99, Setup(*chance.randbytes(7))._replace(gain=3)).encode()
                )
                assert answer(port, Command(0x77, token)).result == 1
            last = answer(port, Command(Kind.QUERY, 0x0D0A))
        assert (last.boot_id, last.stream, last.streaming) == (first.boot_id, first.stream, True)
        with closing(open_link(board.source)) as link:
            watch = Watch(link)
            watch.more(100)
            expect_exact(watch, counts, from_start=False)
        assert (board.boots, board.flags()) == (1, [])


def test_the_rig_would_notice_an_interrupt_that_allocates():
    with EmulatedPico(Bench(speed=4)) as board:
        source = next(each for each in sources() if each.name == "sampler.py").read_text()
        (board.flash / "sampler.py").write_text(
            source.replace("head = self._head", "head = [0][0]")
        )
        board.reboot()
        with closing(open_link(board.source)) as link:
            watch = Watch(link)
            watch.until(lambda: "DRDY" in watch.health.problem, "the fault")
        assert "MemoryError" in board.flags()[0]
