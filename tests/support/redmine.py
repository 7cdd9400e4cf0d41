"""Debian's Redmine on loopback, with a copy of the empty database that its package made."""

import json
import os
import shutil
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

import pytest

from tests.support.processes import eventually, free_port, listening, program, running

KEY = "0123456789abcdef0123456789abcdef01234567"
FIELDS = ("回線ID", "申告日時", "復旧日時", "原因")

_HOME = Path("/usr/share/redmine")
_EMPTY = Path("/var/lib/dbconfig-common/sqlite3/redmine/instances/default/redmine_default")
_SERVE = """
require "/usr/share/redmine/config/environment"
Redmine::DefaultData::Loader.load("en") if Redmine::DefaultData::Loader.no_data?
Setting.rest_api_enabled = "1"
Setting.login_required = "0"
Setting.notified_events = []
admin = User.find_by!(login: "admin")
admin.update_columns(must_change_passwd: false)
Token.create!(user: admin, action: "api").update_columns(value: ENV["KEY"])
seed = JSON.parse(File.read("seed.json", encoding: "utf-8"))
fields = seed["fields"].to_h do |name|
  [name, IssueCustomField.create!(name: name, field_format: "string", is_for_all: true,
                                  trackers: Tracker.all)]
end
projects = %w[noc office].to_h { |name| [name, Project.create!(name: name, identifier: name)] }
Issue.transaction do
  seed["issues"].each do |each|
    issue = Issue.new(project: projects[each["project"]], tracker: Tracker.first, author: admin)
    issue.subject = "fault"
    issue.status = IssueStatus.find_by!(name: each["status"])
    issue.custom_field_values = each["fields"].transform_keys { |name| fields[name].id }
    issue.save!
    issue.update_columns(each["stamps"].transform_values { |text| text && Time.iso8601(text) })
  end
end
require "rack/handler/webrick"
Rack::Handler::WEBrick.run(Rails.application, Host: "127.0.0.1", Port: ENV["PORT"].to_i)
"""


class Redmine:
    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}"

    def call(self, method, path, body=None):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        headers = {"X-Redmine-API-Key": KEY, "Content-Type": "application/json"}
        connection.request(method, path, body and json.dumps(body), headers)
        response = connection.getresponse()
        text = response.read().decode()
        connection.close()
        assert response.status < 300, text
        return text


@contextmanager
def redmine_with(folder, issues):
    """Each issue has a project, a status, custom `fields` by name, and `stamps` by column."""
    ruby = program("ruby", "redmine")
    if not os.access(_EMPTY, os.R_OK):
        pytest.skip("needs the Debian package redmine-sqlite, and root to copy its database")
    for name in ("config", "log", "tmp"):
        (folder / name).mkdir()
    shutil.copy(_EMPTY, folder / "db")
    database = f"production:\n  adapter: sqlite3\n  database: {folder / 'db'}\n"
    (folder / "config/database.yml").write_text(database)
    (folder / "config/secret_key.txt").write_text("0" * 64)
    (folder / "Gemfile").write_text(f'eval_gemfile "{_HOME}/Gemfile"\ngem "webrick"\n')
    (folder / "seed.json").write_text(json.dumps({"fields": FIELDS, "issues": issues}))
    (folder / "serve.rb").write_text(_SERVE)
    server, log = Redmine(free_port()), folder / "output"
    environment = os.environ | {
        "BUNDLE_GEMFILE": str(folder / "Gemfile"),
        # Debian looks for an instance's files under instances/.
        "REDMINE_INSTANCE": os.path.relpath(folder, _HOME / "instances"),
        "KEY": KEY,
        "PORT": str(server.port),
        "TZ": "UTC",
    }
    with running([ruby, "serve.rb"], log, cwd=folder, env=environment) as process:
        eventually(lambda: process.poll() is not None or listening(server.port), timeout=240)
        assert process.poll() is None, log.read_text()[:3000]
        yield server
