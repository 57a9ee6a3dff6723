"""The files in deploy/, and a disk that really fills."""

import json
import re
import shutil
import sys

from tests.deployment.manual import block, shell
from tests.gateway.test_database_health import HEALTH, readiness
from tests.gateway.test_observability import scrape, total
from tests.harness import eventually
from tests.plant import plant_of, sensor_ids
from tests.process import ROOT
from tests.resolvers.delivery.receivers import Receiver
from tests.resolvers.test_sites import CREATE

RULES = ROOT / "deploy/prometheus-rules.yml"
# Each series is well for 30 minutes, and then goes wrong.
TROUBLE = {
    "IntertieDown": {"up": "1x30 0x120"},
    "IntertieRestarting": {"process_start_time_seconds": "1x30 2+1x120"},
    "IntertieDiskFull": {"intertie_database_full": "0x30 1x120"},
    "IntertieDatabaseFailing": {"intertie_database_writable": "1x30 0x120"},
    "IntertieDatabaseFlapping": {
        "intertie_database_failures_total": "0x30 1+1x120",
        "intertie_database_writable": "1x150",
    },
    "IntertieDiskFilling": {"intertie_database_free_bytes": "90000000000x30 9e10-1e8x120"},
    "IntertieOperationsUncertain": {'intertie_operations,status="UNCERTAIN"': "0x30 1x120"},
    "IntertieSourceUnreachable": {"intertie_source_reachable": "1x30 0x120"},
    "IntertieDestinationFailing": {"intertie_destination_failing": "0x30 1x120"},
    "IntertieDestinationMissedEvents": {"intertie_destination_missed_events_total": "0x30 9x120"},
    "IntertieCacheUnreachable": {"intertie_cache_reachable": "1x30 0x120"},
    "IntertieReloadFailed": {"intertie_config_reload_successful": "1x30 0x120"},
    "IntertieOverloaded": {
        "intertie_event_loop_lag_seconds_sum": "0x30 0+40x120",
        "intertie_event_loop_lag_seconds_count": "0+200x150",
    },
    "IntertieRunningOutOfFiles": {"process_open_fds": "9x30 90x120", "process_max_fds": "99x150"},
}


def case(alert, series):
    firing = f'count(ALERTS{{alertname="{alert}",alertstate="firing"}})'
    return {
        "interval": "1m",
        "input_series": [
            {
                "series": '{}{{job="intertie",{}}}'.format(*name.partition(",")[::2]),
                "values": values,
            }
            for name, values in series.items()
        ],
        "promql_expr_test": [
            {"expr": firing, "eval_time": "29m", "exp_samples": []},
            {"expr": firing, "eval_time": "140m", "exp_samples": [{"labels": "{}", "value": 1}]},
        ],
    }


async def test_each_rule_fires_in_its_trouble_on_metrics_that_exist(
    program, run, gateway, tmp_path
):
    program("promtool")
    hook = (await run(Receiver())).webhook()
    rig = await gateway({"plant": await run(plant_of())}, webhooks=[hook])
    await sensor_ids(rig)
    _, metrics = await scrape(rig)
    shutil.copy(RULES, tmp_path)
    (tmp_path / "intertie.key").touch()
    (tmp_path / "prometheus.yml").write_text(block("deployment.md", "Seeing inside", "yaml"))
    cases = {"rule_files": [RULES.name], "tests": [case(*one) for one in TROUBLE.items()]}
    (tmp_path / "cases.yml").write_text(json.dumps(cases))

    done = await shell(
        "promtool check config prometheus.yml; promtool test rules cases.yml", tmp_path
    )

    assert done.code == 0, done.out + done.err
    assert re.findall(r"alert: (\w+)", RULES.read_text()) == list(TROUBLE)
    used = set(re.findall(r"\b(?:intertie|process)_\w+", RULES.read_text()))
    assert used <= set(re.findall(r"^\w+", metrics, re.MULTILINE))


async def test_systemd_finds_no_fault_in_the_unit(program, tmp_path):
    program("systemd-analyze")
    unit = (ROOT / "deploy/intertie.service").read_text()
    (tmp_path / "intertie.service").write_text(unit.replace("/opt/intertie/.venv", sys.prefix))

    done = await shell("systemd-analyze verify ./intertie.service", tmp_path)

    assert (done.code, "intertie.service" in done.err) == (0, False), done.err


async def test_a_disk_that_fills_shows_before_any_command_fails(stack, gateway, missing, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if (await shell("mount -t tmpfs -o size=8m small disk", tmp_path)).code:
        missing("a small disk cannot be mounted here")
    stack.push_async_callback(shell, "umount --lazy disk", tmp_path)
    rig = await gateway({}, server={"database": f"sqlite:///{disk}/intertie.db"})
    assert await readiness(rig) == (200, "ready")

    await shell("head -c 9000000 /dev/zero > disk/other", tmp_path)

    async def is_full():
        return await rig.one(HEALTH) == {"writable": False, "problem": "FULL"}

    await eventually(is_full)
    assert await readiness(rig) == (503, "the database's disk is full")
    _, metrics = await scrape(rig)
    assert [total(metrics, f"intertie_database_{one}") for one in ("full", "free_bytes")] == [1, 0]

    (disk / "other").unlink()
    assert await readiness(rig) == (200, "ready")
    assert (await rig.one(CREATE, name="Quay"))["site"]["name"] == "Quay"
