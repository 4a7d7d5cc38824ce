"""A running app, and requests to it."""

import http.client
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from urllib.parse import quote, urlsplit


class App:
    """A `siting serve` of the tests' own."""

    def __init__(self, address, temporary):
        self.address, self.temporary, self.port = address, temporary, urlsplit(address).port
        self.token = address.rpartition("=")[2]

    def ask(self, method, path, body=None, headers=None, token=True):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)) as connection:
            query = f"{'&' if '?' in path else '?'}token={self.token}" * token
            connection.request(method, path + query, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read(), response.headers

    def act(self, action, **body):
        return json.loads(self.ask("POST", f"/api/{action}", json.dumps(body))[1])

    def upload(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        return json.loads(self.ask("PUT", f"/api/files?name={quote(name, safe='')}", content)[1])

    def settled(self):
        while json.loads(self.ask("GET", "/api/status")[1])["busy"]:
            time.sleep(0.05)
        return json.loads(self.ask("GET", "/api/state")[1])

    def files(self):
        return sorted(path.name for path in self.temporary.glob("siting-*/*"))


@contextmanager
def serving(temporary, *arguments):
    command = [sys.executable, "-m", "siting", "serve", *map(str, arguments), "--port", "0", "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | {"TMPDIR": str(temporary)}
    ) as process:
        try:
            yield App(process.stdout.readline().strip(), temporary)
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(60)
    assert list(temporary.glob("siting-*")) == []


def shown(page, app):
    """The decision, once the page has caught up with the server."""
    page.driver.execute_async_script("queue.then(arguments[0])")
    version = str(app.settled()["version"])
    page.wait_for(lambda: page.driver.execute_script("return !state.busy && byId('report').dataset.version") == version)
    return page.texts("#report .decision")[0]
