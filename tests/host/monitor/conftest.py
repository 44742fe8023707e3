import json
import threading
import time
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


class Webhook(ThreadingHTTPServer):
    """A server on loopback that can refuse, or keep its callers waiting."""

    SECRET = "s3cr3t-t0k3n"
    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"json://127.0.0.1:{self.server_port}/{self.SECRET}"
        self.status = 200
        self.messages = []
        self.attempts = []
        """The id of every message, delivered or not."""
        self.gets = 0
        self.delay_s = 0
        self.answering = threading.Event()
        self.answering.set()

    @property
    def titles(self):
        return [message["title"] for message in self.messages]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.attempts.append(self.headers["Idempotency-Key"])
        if self.server.status is None:
            return  # hangs up without a word
        if self.server.status == 200:
            self.server.messages.append(message)
        self.server.answering.wait()
        time.sleep(self.server.delay_s)
        self.send_response(self.server.status)
        self.send_header("Location", "/login")
        self.end_headers()

    def do_GET(self):
        self.server.gets += 1
        self.send_response(200 if self.path == "/login" else self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def new_webhook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ExitStack() as stack:

        def start():
            server = stack.enter_context(Webhook())
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            stack.callback(server.shutdown)
            stack.callback(server.answering.set)
            return server

        yield start


@pytest.fixture
def webhook(new_webhook):
    return new_webhook()


@pytest.fixture
def db(tmp_path):
    return tmp_path / "store.db"
