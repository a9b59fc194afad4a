"""The console's routes, and the keys at every depth of the JSON that it and the commands answer with.

Lines in routes.txt, console_keys.txt and result_keys.txt are added to, and never changed. A failure prints the lines
to add. To pin another kind of result, add a command to `RESULTS`.
"""

import http.client
import json
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.support import BCI, bci, running, wait_for

HERE = Path(__file__).parent
COPY, CONTROL = (next((HERE / "version-1").glob(f"*_{task}")) for task in ("copy", "control"))
KEYED_BY_DATA = {"rms_uv", "hum_uv", "bad", "serial_ports", "markers", "mapping"}
"""Objects whose keys are the names of channels, ports and so on, and so are no promise."""
SWEEP = "simulate", "--seed", 1, "--sweep", "threshold=0.8,0.9"
RESULTS = {
    "devices": ("devices",),
    "replay-copy": ("replay", COPY),
    "replay-control": ("replay", CONTROL),
    "sweep-selections": (*SWEEP, "--trials", 5),
    "sweep-phrases": (*SWEEP, "--phrases", "phrases.txt", "--language", "none"),
    "sweep-idle": (*SWEEP, "--idle", 0.2, "--language", "none"),
    "sweep-control": (*SWEEP, "--preset", "bryan", "--frequencies", "15,20", "--adapt", "--trials", 1),
}
PRINT_OPENAPI = """
import json, uvicorn
from bci_app.cli import main
uvicorn.Server.run = lambda server, *_, **__: print(json.dumps(server.config.app.openapi()))
main()
"""
"""Runs `bci` with a web server that describes its routes instead of serving them. The console does not publish them."""


def assert_pinned(found, file, prefix=""):
    """The lines of `file` that start with `prefix` are exactly those in `found`."""
    pinned = {line for line in (HERE / file).read_text().splitlines() if line.startswith(prefix)}
    assert not pinned - found, "These were promised, and are gone:\n" + "\n".join(sorted(pinned - found))
    assert not found - pinned, f"Add these to {file}, if they are meant to last:\n" + "\n".join(sorted(found - pinned))


def key_paths(value, path=""):
    """The path to each key within a JSON value, such as `.selections[].symbol`."""
    if isinstance(value, list):
        for each in value:
            yield from key_paths(each, f"{path}[]")
    elif isinstance(value, dict) and path.rpartition(".")[2] not in KEYED_BY_DATA:
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from key_paths(each, f"{path}.{key}")


def routes_in(openapi):
    """A line for each route, for each field of its request, and for each fixed choice of an action or task."""
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield route
            fields = {each["name"]: each["schema"] for each in operation.get("parameters", ())}
            if request := operation.get("requestBody"):
                model = request["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
                body = openapi["components"]["schemas"][model]
                fields |= body["properties"]
                yield from (f"{route} requires {name}" for name in body.get("required", ()))
            for name, field in fields.items():
                yield f"{route} takes {name}"
                if name in ("action", "task"):
                    yield from (f"{route} takes {name}={choice}" for choice in field["enum"])


def ask(url, route, body=None):
    """The JSON that the console at `url` answers with. A request with a body is a POST."""
    parts = urlsplit(url)
    headers = {"Authorization": "Bearer " + parts.query.removeprefix("token="), "Content-Type": "application/json"}
    with closing(http.client.HTTPConnection(parts.netloc)) as connection:
        connection.request("POST" if body else "GET", route, body and json.dumps(body), headers)
        return json.load(connection.getresponse())


def test_the_consoles_routes_and_request_fields_are_those_that_are_pinned(tmp_path):
    command = [sys.executable, "-c", PRINT_OPENAPI, "console", "--no-browser", "--home", tmp_path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert_pinned(set(routes_in(json.loads(printed.splitlines()[0]))), "routes.txt")


def test_the_consoles_answers_have_the_keys_that_are_pinned(tmp_path):
    shutil.copytree(HERE / "version-1", tmp_path / "s")
    flags = "--no-browser", "--home", tmp_path, "--fast", "--seed", 1, "--no-report", "--cues", 6
    with running(BCI, "console", *flags) as process:
        url = re.search(r"http\S+", process.stderr.readline())[0]
        answers = {"run-none": ask(url, "/api/run"), "setup": ask(url, "/api/setup")}
        answers["refusal"] = ask(url, "/api/subjects/s/missing/steps/0")
        answers["step"] = ask(url, f"/api/subjects/s/{COPY.name}/steps/0")
        assert ask(url, "/api/subjects", {"name": "new"}) == "new"
        assert "sim" in ask(url, "/api/devices")
        assert ask(url, "/api/run", {"task": "calibrate", "device": "sim", "subject": "s"}) is None
        wait_for(lambda: not ask(url, "/api/run")["busy"])
        answers |= {"run-calibrated": ask(url, "/api/run"), "subject": ask(url, "/api/subjects/s")}
        process.terminate()
        process.wait()
    assert_pinned({f"{name} {path}" for name in answers for path in key_paths(answers[name])}, "console_keys.txt")


@pytest.fixture
def lsl_stream():
    """Something for `bci devices` to list."""
    with running(BCI, "virtual-subject", "--name", "promised") as process:
        wait_for(lambda: bci("devices", "--json").json["lsl"])
        yield
        process.terminate()
        process.wait()


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_the_nested_keys_that_are_pinned(name, tmp_path, request):
    if name == "devices":
        request.getfixturevalue("lsl_stream")
    (tmp_path / "phrases.txt").write_text("hi\n")
    result = bci(*RESULTS[name], "--json", cwd=tmp_path).json
    assert_pinned({f"{name} {path}" for path in key_paths(result)}, "result_keys.txt", f"{name} ")
