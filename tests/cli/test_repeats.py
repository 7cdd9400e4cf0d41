"""No value of a repeated option is dropped, whatever the command."""

import pytest
import typer

from monitor.cli import make_app
from monitor.cli.repeats import without_repeats
from probes.parsing.problems import InputError
from tests.support.sites import SiteFolder, cli

ROOT = typer.main.get_command(make_app())


def options(command=ROOT, path=()):
    for each in command.params:
        if each.param_type_name == "option":
            yield path, command, each
    for name, child in getattr(command, "commands", {}).items():
        yield from options(child, (*path, name))


def test_every_option_of_every_command_keeps_both_values_or_refuses():
    lists = singles = 0
    for path, command, option in options():
        if option.is_flag:
            continue
        arguments = [*path, option.opts[0], "one", f"{option.opts[0]}=two"]
        if option.multiple:
            own = without_repeats(ROOT, arguments)[len(path) :]
            parsed, *_ = command.make_parser(typer.Context(command)).parse_args(own)
            assert parsed[option.name] == ["one", "two"], arguments
            lists += 1
        else:
            with pytest.raises(InputError, match="more than once"):
                without_repeats(ROOT, arguments)
            singles += 1
    assert lists >= 8 and singles >= 100


def test_a_flag_is_refused_beside_its_opposite():
    pairs = [(path, option) for path, _, option in options() if option.secondary_opts]
    assert pairs
    for path, option in pairs:
        with pytest.raises(InputError, match="cannot go with"):
            without_repeats(ROOT, [*path, option.opts[0], option.secondary_opts[0]])


@pytest.mark.parametrize(
    "arguments",
    [
        ["status", "-c", "a.toml", "--config", "b.toml"],
        ["status", "-ca.toml", "-c", "b.toml"],
        ["claims", "--config", "a.toml", "letter", "x/2026-11", "--config", "b.toml"],
    ],
)
def test_the_refusal_names_the_option_however_it_was_written(arguments):
    ran = cli(*arguments)
    assert ran.code == 2
    assert "--config: is given more than once" in ran.err


def test_the_same_value_twice_and_values_that_look_like_options_pass(tmp_path):
    site = SiteFolder(tmp_path)
    assert site.cli("outages", "--config", site.config).code == 0
    ticket = ("ticket", "T1", "--circuit", "osaka", "--reported", "2026-11-10 10:00")
    assert site.cli(*ticket, "--summary", "--reported").code == 0
    assert site.json("outages")[0]["notes"][0]["en"] == "Ticket T1: --reported"


def test_an_option_before_a_subcommand_holds_for_it(tmp_path):
    ran = cli("claims", "--config", SiteFolder(tmp_path).config, "letter", "osaka/2026-11")
    assert "there is no claim" in ran.err
