"""What can be checked of the files whose programs need a container engine or Grafana."""

import json
import re
import shutil
import subprocess
from enum import StrEnum
from typing import get_type_hints

import pytest
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models.dashboard import Dashboard

from tests.support.processes import program
from tests.support.prometheus import DEPLOY, shipped
from tests.support.sites import cli

UNIT = DEPLOY / "systemd/circuit-sla.service"


def test_the_unit_is_sound_and_hardened():
    analyze = program("systemd-analyze", "systemd")
    verified = subprocess.run([analyze, "verify", UNIT], capture_output=True, text=True, check=True)
    assert UNIT.name not in verified.stdout + verified.stderr
    # The threshold is in tenths of systemd's exposure score, which runs from 0 to 10.
    subprocess.run([analyze, "security", "--offline=true", "--threshold=20", UNIT], check=True)


def lost(ours, theirs, place=""):
    """Where what we wrote is not in what the SDK understood."""
    if isinstance(ours, dict):
        for key, value in ours.items():
            yield from lost(value, theirs.get(key), f"{place}.{key}") if theirs else [place]
    elif isinstance(ours, list):
        for index, pair in enumerate(zip(ours, theirs, strict=True)):
            yield from lost(*pair, f"{place}[{index}]")
    elif ours != theirs:
        yield place


def check_keywords(model):
    """The SDK reads any word where its schema lists a few."""
    for name, kind in get_type_hints(type(model)).items():
        value = getattr(model, name)
        for option in (kind, *getattr(kind, "__args__", ())):
            if isinstance(option, type) and issubclass(option, StrEnum) and isinstance(value, str):
                option(value)
        for inner in value if isinstance(value, list) else [value]:
            if hasattr(inner, "to_json"):
                check_keywords(inner)


@pytest.mark.parametrize("name", ["site", "circuit"])
def test_grafanas_sdk_understands_every_key_of_a_dashboard(name):
    register_default_plugins()
    written = json.loads((DEPLOY / f"grafana/dashboards/{name}.json").read_text())
    dashboard = Dashboard.from_json(written)
    assert not list(lost(written, json.loads(JSONEncoder().encode(dashboard))))
    check_keywords(dashboard)
    cells = []
    for panel in dashboard.panels:
        assert all(hasattr(part, "to_json") for part in (panel.options, *panel.targets))
        at = panel.grid_pos
        cells += [(at.x + x, at.y + y) for x in range(at.w) for y in range(at.h)]
    assert len(cells) == len(set(cells)) and max(x for x, _ in cells) < 24


def test_compose_mounts_what_its_services_name_and_its_site_is_sound(tmp_path):
    copy = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets"))
    subprocess.run(["sh", copy / "make-secrets"], check=True)
    compose = shipped("compose.yaml")
    assert all((copy / secret["file"]).read_text() for secret in compose["secrets"].values())
    for service in compose["services"].values():
        sources = [volume.partition(":")[0] for volume in service["volumes"]]
        folders = [copy / source for source in sources if source not in compose["volumes"]]
        assert all(folder.is_dir() for folder in folders)
        files = (path for folder in folders for path in folder.rglob("*") if path.is_file())
        text = json.dumps(service) + "".join(path.read_text() for path in files)
        assert set(re.findall(r"/run/secrets/(\w+)", text)) == set(service.get("secrets", ()))
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])

    config = copy / "site/circuit-sla.toml"
    config.write_text(config.read_text().replace("/run/secrets", str(copy / "secrets")))
    ran = cli("check", "--config", config)
    assert ran.code == 0, ran.err


def test_the_image_is_built_from_files_that_exist_and_does_not_run_as_root():
    recipe = (DEPLOY / "Containerfile").read_text()
    copied = [
        w for line in re.findall(r"^COPY (?!--)(.*) \S+$", recipe, re.M) for w in line.split()
    ]
    admitted = (DEPLOY / "Containerfile.dockerignore").read_text().split()
    assert copied
    assert all((DEPLOY.parent / name).exists() and f"!{name}" in admitted for name in copied)
    assert int(re.findall(r"^USER (\d+)", recipe, re.M)[-1]) > 0
