import http.client
import json
import os
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest


@dataclass
class App:
    process: subprocess.Popen
    address: str
    #: Its temporary folder is in here.
    scratch: Path

    def __post_init__(self):
        parts = urlsplit(self.address)
        self.port, (self.token,) = parts.port, parse_qs(parts.query)["token"]

    def connect(self):
        return closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60))

    def ask(self, method, path, body=None, headers=(), **query):
        """The response, with its `body`. A token of None is left out."""
        query = {key: value for key, value in ({"token": self.token} | query).items() if value is not None}
        with self.connect() as connection:
            sent = json.dumps(body) if isinstance(body, dict) else body
            connection.request(method, f"{path}?{urlencode(query)}", sent, dict(headers))
            response = connection.getresponse()
            response.body = response.read()
        return response

    def json(self, *arguments, **query):
        return json.loads(self.ask(*arguments, **query).body)


@contextmanager
def running(scratch, *program):
    command = [sys.executable, *program, "app", "--port", "0", "--no-browser"]
    environment = os.environ | {"TMPDIR": str(scratch), "PYTHONUNBUFFERED": ""}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, cwd=scratch) as process:
        try:
            yield App(process, process.stdout.readline().strip(), scratch)
        finally:
            process.terminate()


@pytest.fixture(scope="package")
def app(tmp_path_factory):
    with running(tmp_path_factory.mktemp("app"), Path(__file__).with_name("with_kettle.py")) as shared:
        yield shared
