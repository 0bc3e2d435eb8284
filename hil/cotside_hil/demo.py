"""A simulated baby, played by an emulated board into the real monitor."""

import tempfile
from pathlib import Path

from cotside_edge.config import BoxConfig
from cotside_edge.monitor.session import run_monitor
from cotside_hil.board import EmulatedBoard
from cotside_host.simulation import SeizurePlan, SimulatedBaby, simulate_baby

_SEED = 7
_LENGTH_S = 24 * 3600
_FIRST_ONSET_S = 25
_SEIZURE_EVERY_S = 420


def demo_baby() -> SimulatedBaby:
    seizures = [
        SeizurePlan(onset_s, 70, focus="C4", frequency_hz=1.8, amplitude_uv=110)
        for onset_s in range(_FIRST_ONSET_S, _LENGTH_S, _SEIZURE_EVERY_S)
    ]
    return simulate_baby(
        duration_s=_LENGTH_S, seed=_SEED, background="continuous", seizures=seizures, artefacts=()
    )


def run_demo(out: Path | None, *, duration_s: float | None) -> str:
    baby = demo_baby()
    config = BoxConfig(electrodes=tuple(channel.name for channel in baby.info.channels))
    with EmulatedBoard(baby) as board, tempfile.TemporaryDirectory(prefix="cotside-") as scratch:
        summary = run_monitor(
            f"serial:{board.port}",
            out or Path(scratch, "simulated"),
            config,
            duration_s=duration_s,
            simulated=True,
        )
    return f"{summary} The baby was simulated" + ("." if out else ", and the folder is removed.")
