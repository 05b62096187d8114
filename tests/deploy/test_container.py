"""What can be checked of the image and of Compose without a container engine."""

import os
import re
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from crossbook.venue.settings.loader import load_settings
from tests.venue.support import Server

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = (DEPLOY / "compose.yaml").read_text()


def health_check(address):
    return subprocess.run(
        [sys.executable, DEPLOY / "healthcheck.py"],
        env=os.environ | {"CROSSBOOK_HTTP_LISTEN": address},
        capture_output=True,
        text=True,
    )


def test_the_health_check_passes_only_while_the_venue_serves(tmp_path):
    with Server(tmp_path, "--clock", "2026-01-05T12:00:00", "--speed", "0") as server:
        address = f"0.0.0.0:{server.http_port}"
        assert health_check(address).returncode == 0
    failed = health_check(address)
    assert failed.returncode == 1
    (line,) = failed.stderr.splitlines()
    assert f"127.0.0.1:{server.http_port}" in line and "refused" in line


def test_the_venue_listens_beyond_loopback_on_each_port_that_is_published():
    environ = dict(re.findall(r"(CROSSBOOK_\w+)=(\S+)", DOCKERFILE))
    settings = load_settings(DEPLOY / "config/venue.toml", environ)
    feed = settings.feed
    listening = {settings.fix.listen, settings.http.listen, feed.tops_gap_fill, feed.deep_gap_fill}
    venue = COMPOSE.partition("\n  venue:\n")[2].partition("\n\n")[0]
    assert listening == {f"0.0.0.0:{port}" for port in re.findall(r':(\d+)"', venue)}


def test_ports_are_published_on_loopback_by_default():
    blocks = re.findall(r"ports:\n((?: +- .+\n)+)", COMPOSE)
    assert len(blocks) == COMPOSE.count("ports:") > 0
    for line in "".join(blocks).splitlines():
        assert re.sub(r"\$\{\w+:-(.*?)\}", r"\1", line).lstrip(' -"').startswith("127.0.0.1:")


@pytest.mark.parametrize("before", ["", "IMAGE_TAG=0.1.0"])
def test_secrets_are_random_private_and_made_once(tmp_path, before):
    script, env = shutil.copy(DEPLOY / "make-secrets", tmp_path), tmp_path / ".env"
    if before:
        env.write_text(before)
    subprocess.run([script], check=True)
    first = env.read_text()
    subprocess.run([script], check=True)
    assert env.read_text() == first

    values = dict(line.split("=") for line in first.splitlines() if line != before)
    assert set(values) == set(re.findall(r"\$\{(\w+):\?", COMPOSE))
    assert len({value for value in values.values() if len(value) >= 32}) == len(values)
    for path in (env, tmp_path / "venue.env"):
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
