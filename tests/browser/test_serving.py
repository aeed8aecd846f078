import os
import re
import socket
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest
from bokeh.util.token import get_token_payload
from bpmm_views.cli import open_privately
from bpmm_views.server.login import GUESSES_A_MINUTE
from playwright.sync_api import expect

from .driver import PATIENCE, Dashboard, eventually, serving

PASSWORD = "lång enough to pass"
ROUTES = ("/", "/ws", "/autoload.js?bokeh-autoload-element=1", "/metadata", "/static/js/bokeh.min.js", "/x")
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


def ask(link, route, headers=(), password=None):
    """The status, headers and text of one answer, with no redirect followed."""
    headers = {"Content-Type": "application/x-www-form-urlencoded"} | dict(headers)
    with closing(HTTPConnection(urlsplit(link).netloc, timeout=PATIENCE)) as connection:
        body = password and urlencode({"password": password})
        connection.request(
            "POST" if body else "GET", route, body, headers | (UPGRADE if route == "/ws" else {})
        )
        answer = connection.getresponse()
        return answer.status, answer.headers, answer.read().decode()


def test_nothing_is_served_without_the_token_or_to_another_site(server):
    link, log = server
    token = link.partition("token=")[2]
    for route in ROUTES:
        assert ask(link, route)[0] == 403
    for wrong in ("", token[:-1], f"{token}0", "%ff"):
        status, headers, text = ask(link, f"/?token={wrong}")
        assert (status, headers["Set-Cookie"]) == (403, None)
        assert "copy the whole link" in text

    status, headers, _ = ask(link, f"/?token={token}&kept=1")
    assert (status, headers["Location"]) == (303, "/?kept=1")
    assert {"HttpOnly", "SameSite=Lax"} <= set(headers["Set-Cookie"].split("; "))
    cookie = {"Cookie": headers["Set-Cookie"].partition(";")[0]}
    assert ask(link, "/metadata", cookie)[0] == 200
    assert ask(link, "/metadata", {"Cookie": cookie["Cookie"][:-1]})[0] == 403
    assert ask(link, "/?bokeh-session-id=chosen", cookie)[0] == 403
    for stranger in (
        {"Host": f"elsewhere.invalid:{urlsplit(link).port}"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "script"},
    ):
        for route in (*ROUTES, f"/?token={token}"):
            assert ask(link, route, cookie | stranger)[0] == 403
    assert log.read_text().count(token[:-1]) == 1  # the link itself


def test_the_token_leaves_the_address_bar_and_the_page(browser, server, tmp_path, monkeypatch):
    link, opened = server[0], []
    monkeypatch.setattr("webbrowser.open", opened.append)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    open_privately(link)
    with browser.new_page() as page:
        page.goto(eventually(lambda: opened)[0], wait_until="commit")
        page.get_by_role("button", name="Load demo").wait_for(timeout=1000 * PATIENCE)
        assert "token" not in page.url
        (secret,) = (one["value"] for one in page.context.cookies() if one["name"].startswith("bpmm-pass"))
        session = re.search(r'"token":"([^"]+)"', page.content())[1]
        readable = page.content() + page.evaluate("document.cookie") + str(get_token_payload(session))
        assert secret not in readable
        assert link.partition("token=")[2] not in readable


def test_another_address_takes_a_password_and_opens_no_folders(browser, tmp_path):
    command = [sys.executable, Path(__file__).with_name("server.py"), "--port", "0", "--no-browser"]
    environment, log = os.environ | {"BPMM_PASSWORD": PASSWORD}, tmp_path / "log"
    with serving([*command, "--address", "127.0.0.2"], log, env=environment) as link:
        for route in (*ROUTES, f"/?{urlencode({'token': PASSWORD})}", "/?token="):
            assert ask(link, route)[0] == 403
        app = Dashboard(browser, link)
        app.enter("Password", "a wrong one")
        app.sees("That is not the password")
        app.enter("Password", PASSWORD)
        app.sees("Your time series")
        expect(app.page.get_by_label("Path on this computer")).to_have_count(0)
        app.page.close()

        for _ in range(GUESSES_A_MINUTE):
            ask(link, "/", password="a wrong one")
        assert ask(link, "/", password=PASSWORD)[0] == 429
    assert "not encrypted" in log.read_text()
    assert "enough" not in log.read_text()


@pytest.mark.extended
def test_panel_serve_opens_the_dashboard_and_the_page_says_when_it_is_gone(browser, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    script, host = Path(__file__).parents[2] / "app.py", f"127.0.0.1:{port}"
    options = ["--address", "127.0.0.1", "--port", str(port), "--allow-websocket-origin", host]
    with serving([sys.executable, "-m", "panel", "serve", script, *options], tmp_path / "log") as link:
        app = Dashboard(browser, link)
        app.load_demo()
        # Anyone may be able to reach this server, so it must not read its own folders for them.
        expect(app.page.get_by_label("Path on this computer")).to_have_count(0)
        assert app.complaints == []
        assert "Traceback" not in (tmp_path / "log").read_text()
    app.sees("The connection to BPMM Explorer was lost")
