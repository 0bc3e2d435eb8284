"""`cotside run` as a process, with all that it can reach: a GPIO line, a pager and systemd."""

import json
import os
import socket
import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from tests.edge.monitor.helper import ELECTRODES, running, write_config
from tests.edge.recorder.helper import wait_until

TOKEN = "a-token-of-some-length"


class Ward:
    def __init__(self, folder):
        self.folder, self.posted, self._notified = folder, [], []
        self.process = self.systemd = self.port = None

    def line(self):
        path = self.folder / "line 16"
        return path.read_text() if path.exists() else None

    def paged(self, kind):
        return [each["action"] for each in self.posted if each.get("kind") == kind]

    def notified(self):
        with suppress(BlockingIOError):
            while True:
                self._notified.append(self.systemd.recv(999).decode())
        return self._notified

    def get(self, route, host="127.0.0.1", body=None):
        """A `body` makes it a POST."""
        headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
        connection = HTTPConnection(host, self.port, timeout=120)
        try:
            connection.request("POST" if body else "GET", route, body and json.dumps(body), headers)
            with connection.getresponse() as response:
                return response.status, response.read().decode()
        finally:
            connection.close()

    def api(self, name):
        code, text = self.get(f"/api/v1/{name}")
        assert code == 200, text
        return json.loads(text)

    def alarms(self):
        assert self.process.poll() is None, self.process.stderr.read()
        return {each["kind"]: each for each in self.api("status")["alarms"]}

    def wait_for_alarms(self, *kinds):
        wait_until(lambda: set(self.alarms()) == set(kinds))
        return self.alarms()

    def stop(self):
        self.process.terminate()
        output, errors = self.process.communicate()
        assert (self.process.returncode, errors) == (0, "")
        return output


@contextmanager
def ward(folder, monkeypatch, source, out, *options, electrodes=ELECTRODES, more="", service=False):
    """`more` goes on under [alarms]."""
    found = Ward(folder)

    class Pager(BaseHTTPRequestHandler):
        def do_POST(self):
            found.posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ExitStack() as stack:
        pager = stack.enter_context(HTTPServer(("127.0.0.1", 0), Pager))
        threading.Thread(target=pager.serve_forever, args=(0.01,), daemon=True).start()
        stack.callback(pager.shutdown)
        short_path = stack.enter_context(tempfile.TemporaryDirectory())
        monkeypatch.setenv("COTSIDE_RUNTIME_DIR", f"{short_path}/run")
        stand_ins = Path(__file__).with_name("stand_ins")
        env = os.environ | {"PYTHONPATH": str(stand_ins), "WARD_FOLDER": str(folder)}
        if service:
            found.systemd = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
            found.systemd.bind(f"{short_path}/notify")
            found.systemd.setblocking(False)
            env |= {"NOTIFY_SOCKET": f"{short_path}/notify", "WATCHDOG_USEC": "3000000"}
        # A loaded test machine is not to be taken for an overloaded box.
        settings = (
            "[budgets]\ndecision_ms = 60000\n[stages]\nconnectivity = false\n"
            "[alarms]\ndisk_low_h = 0\ngpio_pin = 16\ngpio_chip = 'gpiochip7'\n"
            f"webhook = 'http://127.0.0.1:{pager.server_port}/'\n{more}"
        )
        config = write_config(folder, electrodes, settings)
        arguments = ("--source", source, "--out", out, "--config", config)
        options = options or ("--port", 0)
        found.process = stack.enter_context(running(*arguments, *options, env=env))
        while "--no-page" not in options and found.port is None:
            line = found.process.stdout.readline()
            assert line, found.process.stderr.read()
            if line.startswith("The page is at http://127.0.0.1:"):
                found.port = int(line.strip("/\n").rpartition(":")[2])
        yield found
