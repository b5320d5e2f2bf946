import subprocess
import sys
from contextlib import ExitStack

import httpx
import pytest


class Server:
    """`pedcast edit` in a process of its own."""

    def __init__(self, folder, *arguments):
        command = [sys.executable, "-m", "pedcast", "edit", "--no-browser"]
        self.process = subprocess.Popen([*command, *arguments], cwd=folder, stdout=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().split()[-1]
        self.origin, self.token = self.address.split("/?token=")
        self.client = httpx.Client(
            base_url=self.origin, headers={"X-Token": self.token}, timeout=300, trust_env=False
        )

    def post(self, call, **body):
        return self.client.post(f"/api/{call}", json=body)

    def kill(self):
        self.client.close()
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "plans").mkdir()
    return tmp_path / "plans"


@pytest.fixture
def serve(folder):
    with ExitStack() as stack:

        def start(*arguments):
            stack.callback((server := Server(folder, *arguments)).kill)
            return server

        yield start
