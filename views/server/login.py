"""Who gets in. One rule stands before all the server's routes, so that none can be left unguarded."""

import hmac
import secrets
import time
from collections import deque
from collections.abc import Sequence
from hashlib import sha256
from typing import Any
from urllib.parse import urlencode, urlsplit

import jinja2
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import Application, OutputTransform, RequestHandler

from .. import resources

GUESSES_A_MINUTE = 10


class Login(Matcher):
    """Matches the requests that may not pass. `origins` are the server's own, as in "http://localhost:5006".

    Visitors show the password, or without one the token in the link, and get a cookie in exchange.
    """

    def __init__(self, origins: Sequence[str], password: str | None = None) -> None:
        self.origins = {urlsplit(origin).netloc: origin for origin in origins}
        self.token = secrets.token_hex(24) if password is None else None
        self.link = f"{origins[0]}/" + (f"?token={self.token}" if self.token else "")
        # Browsers share a host's cookies among its ports.
        self.cookie = f"bpmm-pass-{sha256(origins[0].encode()).hexdigest()[:8]}"
        self.pass_ = secrets.token_hex(24)
        self._secret = (password or self.token or "").encode()
        self._failures: deque[float] = deque(maxlen=GUESSES_A_MINUTE)

    def server_options(self) -> dict[str, Any]:
        """For Panel's `get_server`."""
        return {
            "websocket_origin": list(self.origins),
            # Bokeh would copy the cookie into the page, where scripts can read it.
            "exclude_cookies": [self.cookie],
            "exclude_headers": ["Cookie"],
            # Or a link could name the session, for its sender to join.
            "sign_sessions": True,
            "secret_key": secrets.token_bytes(32),
        }

    def guard(self, application: Application) -> None:
        application.add_handlers(".*", [Rule(self, _LoginPage, {"login": self})])
        application.add_transform(_Unframed)

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        passes = self.is_addressed(request) and self.has_pass(request)
        return None if passes and "token" not in request.query_arguments else {}

    def is_addressed(self, request: HTTPServerRequest) -> bool:
        """Whether it names this server, and was not made by another site's page."""
        headers = request.headers
        origin = self.origins.get(headers.get("Host", "").lower())
        is_own = headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        is_link = headers.get("Sec-Fetch-Dest") == "document"
        return origin is not None and headers.get("Origin", origin) == origin and (is_own or is_link)

    def has_pass(self, request: HTTPServerRequest) -> bool:
        cookie = request.cookies.get(self.cookie)
        return cookie is not None and _same(cookie.value.encode(), self.pass_.encode())

    def accepts(self, secret: bytes) -> bool:
        if not (is_right := _same(secret, self._secret)):
            self._failures.append(time.monotonic())
        return is_right

    @property
    def is_resting(self) -> bool:
        """After many wrong passwords none is tried for a while, which makes guessing slow."""
        return len(self._failures) == GUESSES_A_MINUTE and time.monotonic() - self._failures[0] < 60


class _LoginPage(RequestHandler):
    """Answers what the login stopped."""

    def initialize(self, login: Login) -> None:
        self._login = login
        # Tornado logs the address, which may hold the token.
        self.request.uri = self.request.path

    def prepare(self) -> None:
        login, request = self._login, self.request
        self.set_header("Cache-Control", "no-store")
        if not login.is_addressed(request):
            self._refuse("address")
        elif login.has_pass(request):
            self._admit()
        elif login.token is not None:
            self._try(request.query_arguments.get("token"), "link", "link")
        elif login.is_resting and request.method == "POST":
            self._refuse("resting", 429)
        else:
            self._try(request.body_arguments.get("password"), "password", "wrong")

    def _try(self, given: list[bytes] | None, if_missing: str, if_wrong: str) -> None:
        if given and self._login.accepts(given[-1]):
            self._admit()
        else:
            self._refuse(if_wrong if given else if_missing)

    def _admit(self) -> None:
        login, request = self._login, self.request
        is_secure = login.origins[request.headers["Host"].lower()].startswith("https:")
        # Lax, since a Strict cookie is withheld on the way in from the file that opens the browser.
        self.set_cookie(login.cookie, login.pass_, httponly=True, samesite="Lax", secure=is_secure)
        rest = {name: values for name, values in request.query_arguments.items() if name != "token"}
        self.redirect(f"/?{urlencode(rest, doseq=True)}" if rest else "/", status=303)

    def _refuse(self, why: str, status: int = 403) -> None:
        self.set_status(status)
        page = jinja2.Template(resources.read("templates/login.html"), autoescape=True)
        self.finish(page.render(why=why))


class _Unframed(OutputTransform):
    """Keeps other sites from showing the dashboard in a frame, or learning its address."""

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers["X-Frame-Options"] = "SAMEORIGIN"
        headers["Referrer-Policy"] = "same-origin"
        return status_code, headers, chunk


def _same(given: bytes, secret: bytes) -> bool:
    """In a time that tells nothing of the secret, not even its length."""
    return hmac.compare_digest(sha256(given).digest(), sha256(secret).digest())
