"""Who gets in, and what can be reached. Every request goes to the server that the test started."""

import json
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from web import firm

import rato
from rato.web import guards


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with closing(rato.app(tmp_path_factory.mktemp("firm"), browser=False, wait=False)) as server:
        yield server


def ask(url, path="/runs?{query}", method="GET", **headers):
    address = urlsplit(url)
    with closing(HTTPConnection(address.hostname, address.port)) as connection:
        headers = {name.replace("_", "-"): value.format(port=address.port) for name, value in headers.items()}
        connection.request(method, path.format(query=address.query), headers=headers)
        with connection.getresponse() as answer:
            return answer.status, answer.getheader("Set-Cookie")


def test_the_token_or_its_cookie_lets_in(server):
    status, cookie = ask(server.url)
    assert status == 200 and "HttpOnly" in cookie and "SameSite=Strict" in cookie
    assert ask(server.url, "/runs", Cookie=cookie.partition(";")[0], Host="localhost:{port}")[0] == 200
    assert ask(server.url, "/runs", Cookie=cookie.partition(";")[0], Sec_Fetch_Site="same-site")[0] == 403
    assert server._server.socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize(
    "request_",
    [
        {"path": "/runs"},
        {"path": "/nothing"},
        {"path": "/runs?token=%C3%A9"},
        {"path": "/data/clear", "method": "POST"},
        {"Host": "planner.example:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://planner.example"},
        {"Origin": "null", "path": "/data/clear?{query}", "method": "POST"},
    ],
)
def test_others_are_refused_and_get_no_cookie(server, request_):
    assert ask(server.url, **request_) == (403, None)


def test_too_large_a_drop_is_refused_before_it_is_read(server):
    assert ask(server.url, "/data/upload?{query}", "POST", Content_Length=str(guards.MAX_UPLOAD_BYTES + 1))[0] == 413


def test_a_port_that_is_taken(server, cli):
    assert "is taken" in cli("app", "firm", "--no-browser", "--port", urlsplit(server.url).port, status=2).err


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGTERM")
def test_the_command_prints_its_address_and_ends_quietly(tmp_path):
    command = [sys.executable, "-m", "rato", "app", str(tmp_path), "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert ask(process.stdout.readline().strip())[0] == 200
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait() == 0 and "Traceback" not in process.stderr.read()


@pytest.mark.parametrize("name", ["../a.csv", "..\\\\..\\\\a.csv", "/a.csv", "C:\\\\x\\\\a.csv", ".a.csv"])
def test_a_file_name_leads_nowhere_else(empty, name):
    assert empty.drop({name: "x,y\n1,2\n"}) == []
    assert [path.relative_to(empty.folder.parent).as_posix() for path in empty.folder.parent.rglob("*.csv")] == [
        "firm/a.csv"
    ]


@pytest.mark.parametrize("files", [{"Settings.xlsx": "junk"}, {"settings.csv": "a,b\n1,2\n"}, {"settings.csv": ""}])
def test_a_file_that_is_only_named_like_the_settings_does_not_replace_them(ready, files):
    before = {path: path.read_bytes() for path in ready.folder.iterdir()}
    assert next(iter(files)) in ready.drop(files)[0]
    assert {path: path.read_bytes() for path in ready.folder.iterdir()} == before


def test_only_tables_are_stored(empty):
    assert "is not a table" in empty.drop({"numpy.py": "print()"})[0]
    assert not list(empty.folder.iterdir())


@pytest.mark.parametrize(
    "rows",
    [
        "demand.file,../private.csv",
        "demand.file,..\\priv*.csv",
        "demand.file,{outside}/private.csv",
        "demand.file,link/private.csv",
        "stock.file,../private.csv",
        "products.lookup,../private.csv",
        "folder,..",
        "folder,inner\ndemand.file,../private.csv",
    ],
)
def test_a_setting_leads_nowhere_else(ready, rows):
    outside = firm.write(ready.folder.parent, {"private.csv": "date,product,quantity\nSECRET,PC-1,1\n"})
    (ready.folder / "link").symlink_to(outside)
    (ready.folder / "inner").mkdir()
    kept = [row for row in firm.SETTINGS.splitlines() if not row.startswith("demand.file")]
    ready.drop({"settings.csv": "\n".join([*kept, rows.format(outside=outside)])})
    assert "leads out of this folder" in ready.checked.problems[0].message
    assert "SECRET" not in ready.get("/data") + ready.get("/meaning?table=demand")
    assert "Remove the setting" in ready.get("/meaning")
    assert "leads out" in ready.post("/plan", goal="service", fill_rate="95")[0]
    assert not (ready.folder / "runs").exists()


@pytest.mark.parametrize("name", ["returns.csv", "settings.csv"])
def test_a_link_is_neither_read_nor_written_through(empty, name):
    private = firm.write(empty.folder.parent, {"private.csv": "setting,value\nname,SECRET\n"}) / "private.csv"
    (empty.folder / name).symlink_to(private)
    assert "SECRET" not in empty.get("/data") + empty.get("/meaning")
    assert "leads out" in empty.checked.problems[0].message
    assert "leads out" in empty.drop({name: "setting,value\n"})[0]
    assert "SECRET" in private.read_text()


@pytest.mark.parametrize("name", ["runs", "replaced", "morning"])
def test_a_linked_folder_is_not_written_in(ready, name):
    outside = firm.write(ready.folder.parent / "outside", {})
    (ready.folder / name).symlink_to(outside)
    errors = (
        ready.drop(firm.MORNING, morning="yes") if name != "runs" else ready.post("/plan", goal="service", fill_rate=9)
    )
    assert "leads out" in errors[0] and not list(outside.iterdir())


def test_only_a_results_own_files_are_served(ready):
    run = firm.write(firm.write(ready.folder / "runs", {}) / "0001", {})
    (run / "request.json").write_text(json.dumps({"kind": "plan", "title": "", "started": "2025-01-01T00:00:00"}))
    firm.write(run / "plan", {"result.json": "{}"})
    (run / "plan/plan.csv").symlink_to(firm.write(ready.folder.parent, {"private.csv": "SECRET"}) / "private.csv")
    assert ready.http.get("/runs/1/plan/files/..%2Frequest.json").status_code == 404
    assert "SECRET" not in ready.get("/runs/1/plan/files/plan.csv")
