"""Fetching the public recordings, from a local server."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from benchmarks.public_data.fetch import DIALOGUES, Source, fetch, sources

SERVED = {
    "ann/eeg/abc/runs/day [1].dat": b"samples",
    "repos/ann/eeg/git/blobs/def": b"a blob",
    "ann/eeg/abc/talk.txt": b"set\tid\ntrain\t1\ndev\t2\n",
}


def sha256(content):
    return hashlib.sha256(content).hexdigest()


@pytest.fixture
def url(tmp_path):
    for name, content in SERVED.items():
        (tmp_path / "served" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "served" / name).write_bytes(content)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_files_are_fetched_by_path_or_by_hash_and_the_dialogues_keep_their_dev_rows(url, tmp_path):
    wanted = [
        Source("a/run.dat", sha256(b"samples"), "ann/eeg", "abc", "runs/day [1].dat"),
        Source("a/blob.eeg", sha256(b"a blob"), "ann/eeg", "def", ""),
        Source(DIALOGUES, sha256(b"set\tid\ndev\t2\n"), "ann/eeg", "abc", "talk.txt"),
    ]
    assert fetch(wanted, tmp_path / "data", url, url) == []
    assert (tmp_path / "data" / "a" / "run.dat").read_bytes() == b"samples"


def test_a_changed_or_missing_file_is_named_and_not_kept(url, tmp_path):
    wanted = [
        Source("changed.dat", sha256(b"other"), "ann/eeg", "abc", "runs/day [1].dat"),
        Source("missing.dat", sha256(b"other"), "ann/eeg", "abc", "gone.dat"),
    ]
    changed, missing = fetch(wanted, tmp_path / "data", url, url)
    assert changed.startswith("changed.dat: SHA256")
    assert missing.startswith("missing.dat: 404")
    assert not list((tmp_path / "data").iterdir())


def test_the_recordings_in_use_have_the_listed_checksums(data):
    wrong = [
        each.file for each in sources() if sha256((data / each.file).read_bytes()) != each.sha256
    ]
    assert not wrong
