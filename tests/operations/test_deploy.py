"""The files in deploy/, under the programs that read them."""

import asyncio
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import aiohttp
import pytest
import yaml

from bot.settings import PREFIX, Settings, load_settings
from tests.support.machine import require

TOP = Path(__file__).parents[2]
DEPLOY = TOP / "deploy"
EXAMPLE = DEPLOY / ".env.example"
RULES = DEPLOY / "prometheus" / "alerts.yml"


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_manual_and_the_example_name_every_setting_and_no_other():
    names = {f"{PREFIX}{name.upper()}" for name in Settings.model_fields}
    assert set(re.findall(r"^#?(QIDSBOT_\w+)=", EXAMPLE.read_text(), re.M)) == names
    assert set(re.findall(r"^\| `(QIDSBOT_\w+)`", (TOP / "docs" / "settings.md").read_text(), re.M)) == names
    for path in [*TOP.glob("docs/*.md"), *DEPLOY.glob("[!.]*.*"), *DEPLOY.glob("*/*"), DEPLOY / "Dockerfile"]:
        assert set(re.findall(r"QIDSBOT_[A-Z_]*[A-Z]\b", path.read_text())) <= names, path


def test_every_line_of_the_example_is_a_value_that_works():
    Path(".env").write_text(EXAMPLE.read_text().replace("#QIDSBOT_", "QIDSBOT_"))
    settings = load_settings()
    assert (settings.clinic_name, settings.secret_key, settings.telegram_token) == ("Example Clinic", None, None)


@pytest.mark.extra
def test_systemd_finds_no_fault_in_the_units(tmp_path):
    require("systemd-analyze")
    for unit in (DEPLOY / "systemd").glob("qidsbot*.*"):
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/qidsbot/bin/qidsbot", sys.executable))
    units = list(tmp_path.glob("qidsbot*.*"))
    assert len(units) == 3
    assert "qidsbot" not in run("systemd-analyze", "verify", *units)


@pytest.mark.extra
def test_compose_gives_both_replicas_settings_that_work(tmp_path):
    require("docker-compose")
    folder = shutil.copytree(DEPLOY, tmp_path / "deploy")
    secrets = {"QIDSBOT_TELEGRAM_TOKEN": "1:a", "QIDSBOT_SECRET_KEY": "k" * 32, "POSTGRES_PASSWORD": "p"}
    (folder / ".env").write_text("".join(f"{k}={v}\n" for k, v in (secrets | {"DOMAIN": "a.example"}).items()))

    services = yaml.safe_load(run("docker-compose", "-f", "compose.yaml", "config", cwd=folder))["services"]

    assert [name for name, service in services.items() if "ports" in service] == ["proxy"]
    for replica in ("bot1", "bot2"):
        given = services[replica]["environment"]
        settings = load_settings(**{name.removeprefix(PREFIX).lower(): value for name, value in given.items()})
        assert (settings.telegram_mode, settings.site) == ("webhook", "https://a.example")
        assert settings.database == "postgresql://qidsbot:p@database/qidsbot"


@pytest.mark.extra
@pytest.mark.parametrize("private", [False, True])
def test_compose_needs_no_token_with_telegram_off(tmp_path, private):
    require("docker-compose")
    folder = shutil.copytree(DEPLOY, tmp_path / "deploy")
    given = {"QIDSBOT_SECRET_KEY": "k" * 32, "POSTGRES_PASSWORD": "p", "DOMAIN": "a.example"}
    given |= {"STAFF_DOMAIN": "staff.example", "STAFF_NETWORKS": "10.8.0.0/16"}
    filled = re.sub(r"^(\w+)=$", lambda line: line[0] + given.get(line[1], ""), EXAMPLE.read_text(), flags=re.M)
    (folder / ".env").write_text(filled.replace("#QIDSBOT_TELEGRAM_MODE", "QIDSBOT_TELEGRAM_MODE"))
    files = ["-f", "compose.yaml", *["-f", "compose.private.yaml"] * private]

    services = yaml.safe_load(run("docker-compose", *files, "config", cwd=folder))["services"]

    theirs = services["bot2"]["environment"].items()
    settings = load_settings(**{name.removeprefix(PREFIX).lower(): value for name, value in theirs if value})
    assert (settings.on_telegram, settings.telegram_token, settings.patient_site) == (False, None, "https://a.example")
    assert settings.site == ("https://staff.example" if private else "https://a.example")
    assert ["Caddyfile.private" in each for each in services["proxy"]["volumes"] if "/etc/caddy" in each] == [private]


# Each alert: a series that sets it off, and what that series is when all is well. One value a minute.
CASES = {
    "QidsbotDown": ("up{}", "0x20", "1x20"),
    "QidsbotReplicaDown": ('up{instance="second"}', "0x20", "1x20"),
    "QidsbotUnhealthy": ("qidsbot_healthy{}", "0x20", "1x18 0 1"),
    "QidsbotAlertNotSent": ('qidsbot_outbox_oldest_seconds{priority="alert"}', "130x20", "5x20"),
    "QidsbotAlertUnacknowledged": ("qidsbot_oldest_open_alert_seconds{}", "2000+60x20", "0+60x20"),
    "QidsbotTeamUnreachable": ("qidsbot_unreachable_teams{}", "1x20", "0x20"),
    "QidsbotUpdateFailed": ('qidsbot_updates_total{outcome="failed"}', "_x18 1 1 1", "1x20"),
    "QidsbotSweepFailing": ("qidsbot_sweep_failures_total{}", "0+1x20", "3x20"),
    "QidsbotPromptsLate": ('qidsbot_outbox_oldest_seconds{priority="prompt"}', "8000x20", "3600x20"),
    "QidsbotRestarting": ("process_start_time_seconds{}", "0+60x20", "0x15 900x5"),
}


@pytest.mark.extra
def test_each_alert_rule_fires_alone_and_only_when_it_should(tmp_path):
    require("promtool")

    def case(series, values, firing):
        inputs = {"up{}": "1x20", series: values}
        samples = [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in firing]
        fired = 'count by (alertname) (ALERTS{alertstate="firing"})'
        return {
            "interval": "1m",
            "input_series": [{"series": s.replace("{", '{job="qidsbot",'), "values": v} for s, v in inputs.items()],
            "promql_expr_test": [{"expr": fired, "eval_time": "20m", "exp_samples": samples}],
        }

    assert set(re.findall(r"- alert: (\w+)", RULES.read_text())) == set(CASES)
    tests = [case(series, bad, [name]) for name, (series, bad, _) in CASES.items()]
    tests += [case(series, good, []) for series, _, good in CASES.values()]
    (tmp_path / "tests.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": tests}))
    run("promtool", "test", "rules", "tests.yml")
    run("promtool", "check", "config", DEPLOY / "prometheus" / "prometheus.yml")


@pytest.mark.one_database
async def test_the_service_has_what_the_rules_and_the_proxy_ask_for(story):
    async with aiohttp.ClientSession(story.clinic.settings.site) as session:
        offered = set(re.findall(r"^# TYPE (\w+)", await (await session.get("/metrics")).text(), re.M))
        probed = await session.get("/telegram", allow_redirects=False)
    assert set(re.findall(r"\bqidsbot_\w+", RULES.read_text())) - offered == set()
    # Under polling too, or Caddy would take the only replica for dead.
    assert 400 <= probed.status < 500


@pytest.mark.extra
@pytest.mark.one_database
async def test_the_proxy_carries_the_webhook_past_a_dead_replica_and_hides_the_metrics(story, tmp_path):
    require("caddy")
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        port, dead = one.getsockname()[1], other.getsockname()[1]
    site, settings = f"http://127.0.0.1:{port}", story.clinic.settings
    await story.stop()
    settings.telegram_mode, settings.public_url = "webhook", site
    await story.start()
    on_loopback = "admin off\n\tdefault_bind 127.0.0.1\n\tauto_https off"
    Path("Caddyfile").write_text((DEPLOY / "Caddyfile").read_text().replace("admin off", on_loopback))
    environment = {"DOMAIN": site, "UPSTREAMS": f"127.0.0.1:{dead} 127.0.0.1:{settings.http_port}"}
    environment |= {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    caddy = await asyncio.create_subprocess_exec("caddy", "run", env=environment)
    try:
        await story.until(lambda: story.api.calls["setWebhook"], "the webhook")
        nurse = await story.contact("Nurse")
        await story.say(nurse, "Hello")
        assert len(nurse.messages) > 1
        async with aiohttp.ClientSession(site) as session:
            statuses = {path: (await session.get(path)).status for path in ("/healthz", "/metrics", "/metrics/")}
        assert statuses == {"/healthz": 200, "/metrics": 404, "/metrics/": 404}
    finally:
        caddy.terminate()
        await caddy.wait()
