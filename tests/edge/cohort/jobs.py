"""Work for cohorts, in a module that worker processes can import."""

import os
import signal
import time

from cotside_edge.errors import CotsideError


def measure(path, folder, *, factor=1, settings=None):
    text = path.read_text()
    if text == "bad":
        raise CotsideError(f"{path.name} is bad.")
    if text == "interrupt":
        raise KeyboardInterrupt
    if text == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if text == "hang":
        path.with_name(f"pid-{os.getpid()}").touch()
        time.sleep(300)
    (folder / "copy.txt").write_text(text)
    return {"inverse": factor / int(text)}
