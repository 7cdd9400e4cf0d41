"""The manual says what the code does."""

import re
import shutil
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

from monitor.books import figure_files
from monitor.cli import make_app
from monitor.site import contracts_file
from monitor.site.config import Config
from probes import circuits_file
from probes.latency import rows as latency_rows
from probes.tickets import rows as ticket_rows
from tests.support.sites import cli

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")])


def offered(command, name=""):
    """Each command's row in interface.md."""
    words = [
        f"`{flag}`"
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
        if flag.startswith("--") and flag != "--config"
    ]
    arguments = [p.name.upper() for p in command.params if p.param_type_name == "argument"]
    children = getattr(command, "commands", {})
    if name and (not children or command.invoke_without_command):
        yield f"| `{' '.join([name, *arguments])}` | {' '.join(words)} |"
    for child in children:
        yield from offered(children[child], f"{name} {child}".strip())


def test_the_interface_page_lists_exactly_the_commands_and_flags():
    text = (ROOT / "docs/interface.md").read_text()
    table = text.partition("## Commands")[2].partition("\n## ")[0]
    listed = {line for line in table.splitlines() if line.startswith("| `")}
    assert listed == set(offered(typer.main.get_command(make_app())))


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield name
            yield from keys_of(field.annotation)
    for inner in getattr(annotation, "__args__", ()):
        yield from keys_of(inner)


def test_every_configuration_key_is_in_the_manual():
    pages = ("configuration", "snmp", "probing", "alerts", "sources")
    text = "".join((ROOT / f"docs/{page}.md").read_text() for page in pages)
    assert [key for key in keys_of(Config) if not re.search(rf"[`.\[]{key}\b", text)] == []


@pytest.mark.parametrize(
    ("page", "schema"),
    [
        ("files", contracts_file.SCHEMA),
        ("files", circuits_file.SCHEMA),
        ("files", latency_rows.SCHEMA),
        ("files", figure_files.PUBLISHED),
        ("files", figure_files.ADJUSTMENTS),
        ("tickets", ticket_rows.SCHEMA),
    ],
)
def test_every_column_is_in_the_manual(page, schema):
    first_cells = re.findall(r"^\|(.*?)\|", (ROOT / f"docs/{page}.md").read_text(), re.MULTILINE)
    listed = re.findall(r"\w+", " ".join(first_cells))
    assert [column.name for column in schema.columns if column.name not in listed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_example_site_works_as_its_comments_say(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config", ignore=shutil.ignore_patterns("var"))
    config = ("--config", tmp_path / "config/circuit-sla.toml")
    assert cli("import", "tickets", tmp_path / "config/tickets.csv", *config).code == 0
    closed = cli("close", "--month", "2026-11", "--format", "json", *config).json
    # 10% of $1,249.99; 10% and 1/30 of 343,000; 10% of 70,000.
    assert [each["total"] for each in closed] == ["124.99", "45733", "7000"]


@pytest.mark.parametrize("root", ["monitor", "probes"])
def test_the_architecture_page_lists_every_package(root):
    text = (ROOT / "docs/architecture.md").read_text()
    table = text.partition(f"| In `{root}` |")[2].partition("\n\n")[0]
    first_cells = "".join(row.split("|")[1] for row in table.splitlines()[2:])
    packages = {path.parent.name for path in (ROOT / root).glob("*/__init__.py")}
    modules = {path.name for path in (ROOT / root).glob("[!_]*.py")}
    assert set(re.findall(r"`(.+?)`", first_cells)) == packages | modules


def test_the_files_that_the_architecture_page_names_exist():
    named = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text())
    found = [name for name in named if (ROOT / name).exists() or (ROOT / "monitor" / name).exists()]
    assert named and found == named
