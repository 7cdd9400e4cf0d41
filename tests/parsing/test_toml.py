from decimal import Decimal
from typing import Annotated, Literal

import pytest
from pydantic import Field

from probes.parsing.settings import Duration, FilePath, Secret, Settings
from probes.parsing.toml import read_toml, read_toml_text
from probes.parsing.validation import validate
from tests.support.files import refusal
from tests.support.sites import SiteFolder


class Community(Settings):
    version: Literal["2c"]
    word: Secret


class User(Settings):
    version: Literal["3"]
    user: str


class Hook(Settings):
    url: Annotated[str, Field(pattern="^https:")]
    retries: int = 3
    method: Literal["POST", "put"] = "POST"


class Example(Settings):
    data: FilePath | None = None
    interval: Duration | None = None
    auth: dict[str, Annotated[Community | User, Field(discriminator="version")]] = Field(default={})
    hooks: tuple[Hook, ...] = ()


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_bytes(text.encode(encoding))
        return read_toml(tmp_path / "site.toml")

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932", "euc_jp"])
def test_any_encoding_and_exact_numbers(load, encoding):
    data = load('# 回線の設定\r\nname = "大阪\u3000１"\r\nshare\u3000=\u3000０.１\r\n', encoding)
    assert data == {"name": "大阪\u3000１", "share": Decimal("0.1")}


@pytest.mark.parametrize(
    "line", ["token = hunter2", 'token = "hunter2', "token = “hunter2”", 'token = "hunter2\\q"']
)
def test_a_syntax_error_names_its_line_and_not_its_text(load, line):
    said = refusal(load, f"a = 1\n{line}\nb = 2\n")
    assert "site.toml:2" in said
    assert "hunter" not in said


@pytest.mark.parametrize(
    "value", ["nan", "inf", "1e999999999", "9" * 5000, "[" * 900 + "]" * 900], ids=len
)
def test_a_value_beyond_reason_is_refused(load, value):
    assert "site.toml" in refusal(load, f"a = {value}")


def test_every_problem_has_its_key_and_its_mend():
    data = {
        "intervl": "1s",
        "interval": 30,
        "auth": {"a": {"version": "3", "usr": "x"}, "b": {"version": "4"}},
        "hooks": [{"url": "https://a"}, {"url": "https://b", "retries": "many"}],
    }
    said = refusal(validate, Example, data, "site.toml").splitlines()
    assert [line.split(";")[0] for line in said] == [
        "site.toml, interval: 30 is not accepted",
        "site.toml, auth.a.user: this key is missing",
        "site.toml, auth.a.usr: this key is not known",
        "site.toml, auth.b: \"4\" is not a known 'version'",
        'site.toml, hooks[2].retries: "many" is not accepted',
        "site.toml, intervl: this key is not known",
    ]
    assert said[2].endswith("use one of user, version (did you mean user?)")
    assert '"30s"' in said[0]


@pytest.mark.parametrize(
    "data",
    [
        {"auth": {"a": {"version": "2c", "word": 271828}}},
        {"auth": {"a": {"version": "2c", "wrod": "271828"}}},
        {"auth": {"a": {"word": "271828"}}},
        {"auth": {"a": "271828"}},
        {"auth": "271828"},
        {"hooks": [{"url": "ftp:271828"}]},
        {"hooks": "https://me:271828@host"},
    ],
)
def test_no_secret_is_echoed(data):
    assert "271828" not in refusal(validate, Example, data, "site.toml")


def test_a_keyword_may_be_in_any_case_or_width():
    hooks = [{"url": "https://A", "method": word} for word in ("post", "ＰＵＴ")]
    site = validate(Example, {"hooks": hooks}, "site.toml")
    assert [(hook.url, hook.method) for hook in site.hooks] == [
        ("https://A", "POST"),
        ("https://A", "put"),
    ]
    hooks.append({"url": "https://A", "method": "get"})
    (problem,) = refusal(validate, Example, {"hooks": hooks}, "site.toml").splitlines()
    assert 'hooks[3].method: "get"' in problem


def test_the_text_that_is_kept_parses_as_it_was_read(tmp_path):
    (tmp_path / "a.toml").write_text("within =\u00a0３0\n", encoding="utf-16")
    assert read_toml_text(tmp_path / "a.toml") == "within = 30\n"


def test_paths_are_relative_to_the_file(tmp_path):
    assert validate(Example, {"data": "var"}, tmp_path / "site.toml").data == tmp_path / "var"
    assert validate(Example, {"data": "var"}, "site.toml", tmp_path).data == tmp_path / "var"


def test_a_key_that_is_also_its_tables_type_is_named_rightly(tmp_path):
    site = SiteFolder(tmp_path, tables='[hooks.page]\ntype = "command"\ncommand = ["x"]\n')
    refused = site.cli("check").err
    assert "hooks.page.run: this key is missing" in refused
    assert "hooks.page.command: this key is not known" in refused
