import os
import socket
from pathlib import Path
from queue import Queue
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from bpmm_views.cli import access_for, main, open_privately
from bpmm_views.server.access import Access
from bpmm_views.server.options import origins, parse

PASSWORD = "long enough to pass"


def test_a_port_in_use_gets_a_plain_message(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["--port", str(taken.getsockname()[1]), "--no-browser"]) == 1
    assert "another program is using it" in capsys.readouterr().err


@pytest.mark.parametrize("port", ["http", "70000"])
def test_a_port_must_be_a_port(port, capsys):
    with pytest.raises(SystemExit):
        main(["--port", port])
    assert "is not a port" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "password", "message"),
    [
        (["--address", "127.0.0.2"], None, "needs a password"),
        (["--url", "https://localhost"], None, "needs a password"),
        (["--address", "127.0.0.2"], "", "at least 12 characters"),
        (["--password", PASSWORD], None, "Use --password-file"),
        (["--password-file", "missing"], None, "cannot be read"),
        (["--workspace", "fits"], PASSWORD, "each visitor's fits"),
        (["--address", "0.0.0.0"], PASSWORD, "Add --url"),
        (["--url", "https://localhost/app"], PASSWORD, "with no path"),
        (["--root", "missing"], None, "there is no folder"),
        (["--root", ""], None, "is empty"),
        (["missing.nc"], None, "there is no file"),
    ],
)
def test_unsafe_or_mistaken_options_are_refused(arguments, password, message, monkeypatch, capsys):
    if password is not None:
        monkeypatch.setenv("BPMM_PASSWORD", password)
    with pytest.raises(SystemExit):
        parse(arguments)
    printed = capsys.readouterr().err
    assert message in printed
    assert PASSWORD not in printed


def test_a_password_turns_off_folders_and_the_workspace(tmp_path):
    own = access_for(parse([]))
    assert (own.root, own.workspace) == (Path.home(), Path(os.environ["BPMM_WORKSPACE"]))
    narrowed = access_for(parse(["--root", str(tmp_path), "--workspace", str(tmp_path / "fits")]))
    assert narrowed == Access(tmp_path, tmp_path / "fits", is_owner=True)

    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    shared = ["--password-file", str(tmp_path / "password")]
    assert parse(shared).password == PASSWORD
    assert access_for(parse(shared)) == Access()
    assert access_for(parse([*shared, "--root", str(tmp_path)])) == Access(tmp_path)
    assert origins(parse([*shared, "--url", "https://LocalHost:443/"]), 5006) == ["https://localhost"]


def test_the_browser_is_started_without_the_token(tmp_path, monkeypatch):
    opened = Queue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    tidy = open_privately("http://127.0.0.1:5006/?token=secret")
    argument = opened.get()
    assert "secret" not in argument
    file = Path(url2pathname(urlsplit(argument).path))
    assert "?token=secret" in file.read_text()
    assert os.name == "nt" or file.stat().st_mode & 0o077 == 0
    tidy()
    assert list(tmp_path.iterdir()) == []
