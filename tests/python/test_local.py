"""The local server: who may call it, what it keeps, and that it never stays behind."""

import gc
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import pytest

import coverd


def stops_listening(url):
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", urlsplit(url).port)):
                return True
        time.sleep(0.02)
    return False


@contextmanager
def python(script):
    """Another Python in a process group of its own, and the first line that it prints."""
    command = [sys.executable, "-u", "-c", f"import coverd, os, time\n{script}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
        assert process.stdout
        try:
            yield process, process.stdout.readline().strip()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_it_listens_on_loopback_and_wants_its_token(client):
    assert urlsplit(client.url).hostname == "127.0.0.1"
    assert client.token not in repr(client)
    with pytest.raises(coverd.Error, match="unauthorized"):
        coverd.Client(client.url, trust_env=False).instances()


def test_it_keeps_nothing_and_heeds_no_other_servers_variables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COVERD_MAX_INSTANCES", "1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ALL_PROXY", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with coverd.local() as client:
            client.create("one", shape="interval")
            client.create("two", shape="interval")
    assert stops_listening(client.url) and list(tmp_path.iterdir()) == []


def test_a_folder_keeps_instances_and_serves_one_server(tmp_path):
    with coverd.local(tmp_path / "data") as first:
        first.create("kept", shape="interval").put("points", "p", x=1)
        with pytest.raises(coverd.Error, match="did not start.*already using"):
            coverd.local(tmp_path / "data")
    with coverd.local(tmp_path / "data") as second:
        assert second.instance("kept").describe().points == 1
        assert second.token != first.token


def test_a_missing_binary_and_a_wrong_flag_are_named(tmp_path, monkeypatch):
    with pytest.raises(coverd.Error, match="--shardz"):
        coverd.local(shardz=2)
    monkeypatch.setenv("COVERD_BINARY", str(tmp_path / "absent"))
    with pytest.raises(coverd.Error, match="could not be run.*absent"):
        coverd.local()


def test_it_lasts_as_long_as_anything_uses_it():
    client = coverd.local()
    url, plan = client.url, client.create("plan", shape="interval")
    del client
    gc.collect()
    assert plan.summary().size == 0
    del plan
    gc.collect()
    assert stops_listening(url)


def test_it_stops_when_python_is_killed_though_a_forked_child_lives():
    script = "client = coverd.local()\nif os.fork() == 0: print(client.url)\ntime.sleep(60)"
    with python(script) as (process, url):
        with pytest.raises(coverd.Error, match="unauthorized"):
            coverd.Client(url, trust_env=False).instances()
        process.kill()
        assert stops_listening(url)


def test_it_outlasts_a_ctrl_c_and_the_exit_of_a_forked_child():
    script = """
# A shell makes its background jobs ignore Ctrl-C, and their children inherit that.
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
client = coverd.local()
if os.fork() == 0:
    raise SystemExit
os.wait()
try:
    print("waiting")
    time.sleep(60)
except KeyboardInterrupt:
    time.sleep(0.2)
    print(client.instances())
"""
    with python(script) as (process, _):
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=50)[0] == "[]\n"
