"""The alert rules and the dashboard, against promtool and a real venue's metrics."""

import asyncio
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from aiohttp import test_utils
from prometheus_client.parser import text_string_to_metric_families

from crossbook.venue.cluster.http_port import standby_app
from crossbook.venue.settings.partitions import ClusterSettings
from tests.tools.command_line import run
from tests.venue.support import Server

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "deploy/prometheus"
RULES = (PROMETHEUS / "alerts.yml").read_text()
ALERTS = set(re.findall(r"- alert: (\w+)", RULES))
DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/crossbook.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]

needs_promtool = pytest.mark.skipif(
    not shutil.which("promtool"), reason="needs promtool, from Debian's prometheus package"
)


def promtool(*arguments):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr


async def standby_metrics():
    app = standby_app(lambda: "standing by", lambda: True, ClusterSettings(), "token")
    async with test_utils.TestClient(test_utils.TestServer(app)) as client:
        return await (await client.get("/metrics")).text()


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venue")
    with Server(folder, "--clock", "2026-01-05T12:00:00", "--speed", "0") as server:
        # Rejects have no series until there has been one. The open is over, so this is refused.
        late = ("buy", 100, "ZIEXT", "--tif", "on_open")
        assert run("send", *late, "--fix", f"127.0.0.1:{server.fix_port}").status == 1
        primary = server.get("/metrics")[1]
    families = text_string_to_metric_families(primary + asyncio.run(standby_metrics()))
    return [sample for family in families for sample in family.samples]


@needs_promtool
def test_promtool_accepts_the_configuration_and_its_rules():
    promtool("check", "config", PROMETHEUS / "prometheus.yml")


@needs_promtool
def test_the_rules_pass_their_unit_tests():
    promtool("test", "rules", PROMETHEUS / "alerts.test.yml")


@needs_promtool
def test_the_dashboard_queries_are_promql(tmp_path):
    rules = [
        {"record": f"query_{number}", "expr": query.replace("$__rate_interval", "1m")}
        for number, query in enumerate(QUERIES)
    ]
    path = tmp_path / "rules.yml"
    path.write_text(json.dumps({"groups": [{"name": "dashboard", "rules": rules}]}))
    promtool("check", "rules", path)


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="process metrics need Linux")
@pytest.mark.parametrize("text", [RULES, "\n".join(QUERIES)], ids=["rules", "dashboard"])
def test_every_metric_named_is_exported(samples, text):
    named = set(re.findall(r"\b(?:crossbook|process)_\w+", text))
    assert named
    assert named - {sample.name for sample in samples} == set()


def test_every_bucket_named_is_exported(samples):
    named = set(re.findall(r'(\w+)\{le="(.+?)"\}', RULES))
    assert named
    assert named - {(sample.name, sample.labels.get("le")) for sample in samples} == set()


def test_every_alert_fires_in_a_unit_test_and_has_a_row_in_the_runbook():
    cases = (PROMETHEUS / "alerts.test.yml").read_text()
    assert set(re.findall(r"- alertname: (\w+)", cases)) == ALERTS
    runbook = (ROOT / "docs/runbook.md").read_text()
    assert set(re.findall(r"^\| `(Crossbook\w+)`", runbook, re.MULTILINE)) == ALERTS
