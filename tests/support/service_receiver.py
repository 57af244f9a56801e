"""A webhook receiver on loopback."""

import json
import threading
from collections import defaultdict
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.service import PATIENCE, wait_until


@dataclass
class Call:
    headers: dict
    body: bytes

    @property
    def event(self):
        return json.loads(self.body)


class Receiver:
    """Answers each path with its `script` of statuses, and then with 200. It holds calls to /hang until it closes."""

    def __init__(self):
        self.calls, self.script, self.closing = defaultdict(list), {}, threading.Event()
        self.reply_headers = {}
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                length = int(self.headers["Content-Length"])
                if len(body := self.rfile.read(length)) < length:
                    return  # the sender was killed
                receiver.calls[self.path].append(Call({k.lower(): v for k, v in self.headers.items()}, body))
                if self.path == "/hang":
                    receiver.closing.wait(PATIENCE)
                script = receiver.script.get(self.path)
                self.send_response(script.pop(0) if script else 200)
                for name, value in receiver.reply_headers.items():
                    self.send_header(name, value)
                self.send_header("Location", f"{receiver.url}/elsewhere")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def hook(self, path="/hook"):
        return {"webhook": {"url": self.url + path}}

    def wait_for(self, count, path="/hook"):
        return wait_until(lambda: len(self.calls[path]) >= count and self.calls[path], f"{count} webhooks")
