"""Posts each change of an alarm to the address that the user gave, from a thread of its own."""

import json
import threading
from collections import deque
from contextlib import closing
from typing import Any
from urllib.parse import urlsplit

_TIMEOUT_S = 5.0
_MOST_WAITING = 100
_FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 30.0


class Webhook:
    """In order, and again until the server takes it. No redirect or proxy is followed, so nothing
    goes anywhere else. `fault` never holds the address, which may be a secret."""

    def __init__(self, address: str) -> None:
        self._url = urlsplit(address)
        self._changed = threading.Condition()
        self._waiting: deque[dict[str, Any]] = deque(maxlen=_MOST_WAITING)
        self._closing = False
        self.fault: str | None = None
        self._thread = threading.Thread(target=self._work, name="webhook", daemon=True)
        self._thread.start()

    def send(self, entry: dict[str, Any]) -> None:
        """Never waits. When too many are undelivered, the oldest is given up."""
        with self._changed:
            self._waiting.append(entry)
            self._changed.notify()

    def close(self, patience_s: float = 2.0) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(patience_s)

    def _work(self) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing)
                if not self._waiting:
                    return
                entry = self._waiting[0]
            self.fault, may_retry = self._post(entry)
            with self._changed:
                if not may_retry:
                    retry_s = _FIRST_RETRY_S
                    if self._waiting[0] is entry:
                        self._waiting.popleft()
                elif self._changed.wait_for(lambda: self._closing, retry_s):
                    return
                else:
                    retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _post(self, entry: dict[str, Any]) -> tuple[str | None, bool]:
        """What went wrong, and whether another try could go better."""
        # Imported here to keep TLS out of the memory of a box that has no webhook.
        from http.client import HTTPConnection, HTTPException, HTTPSConnection

        url = self._url
        connect = HTTPSConnection if url.scheme == "https" else HTTPConnection
        target = (url.path or "/") + (f"?{url.query}" if url.query else "")
        try:
            with closing(connect(url.netloc, timeout=_TIMEOUT_S)) as connection:
                headers = {"Content-Type": "application/json"}
                connection.request("POST", target, json.dumps(entry).encode(), headers)
                with connection.getresponse() as response:
                    code = response.status
        except (OSError, HTTPException, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or type(error).__name__
            return f"the webhook cannot be reached ({cause})", True
        if 200 <= code < 300:
            return None, False
        return f"the webhook answers {code}", code >= 500 or code in (408, 429)
