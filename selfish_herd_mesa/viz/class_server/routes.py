"""The server's routes: two pages and a WebSocket, all of which require the access key."""

import html
import secrets
from contextlib import suppress

import segno
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse
from starlette.routing import Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from ..lesson import assets
from .sessions import RequestRejectedError, SessionManager

_KEY_ALPHABET = "abcdefghjkmnpqrstuvwxyz23456789"  # no visually ambiguous characters
_MAX_TAB_ID_LENGTH = 64
_TAB_CLOSED_CODES = (1000, 1001)  # WebSocket close codes: normal closure, going away
_TRY_AGAIN_LATER_CODE = 1013
_RESPONSE_HEADERS = {"Referrer-Policy": "no-referrer", "Cache-Control": "no-store"}
_NOTICE_CSS = """body { margin: 3vh 16px; color: #1c2733; font: 20px Roboto, Arial, sans-serif;
  text-align: center; } h1 { margin: 0; } svg { width: min(64vh, 90vw); }
  a { display: block; color: inherit; font: bold min(4vw, 9vh) monospace;
  text-decoration: none; }"""
_INVALID_KEY_MESSAGE = (
    "This needs the whole link from your teacher. It is a new one for each class."
)
_NO_DASHBOARD_MESSAGE = "Mesa's dashboard is for the teacher, who opens it with selfish-herd app."


def generate_access_key() -> str:
    """Return a random key that is easy to type, out of 31**8 (about 8.5e11) possible keys."""
    return "-".join("".join(secrets.choice(_KEY_ALPHABET) for _ in range(4)) for _ in range(2))


def _render_page(css: str, body: str, status_code: int = 200) -> HTMLResponse:
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>The selfish herd</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<link rel="icon" href="data:,">'
    )
    content = f"{head}<style>{css}</style><body>{body}</body></html>"
    return HTMLResponse(content, status_code, _RESPONSE_HEADERS)


def _render_notice(body: str, status_code: int = 200) -> HTMLResponse:
    return _render_page(_NOTICE_CSS, f"<h1>The selfish herd</h1>{body}", status_code)


def create_application(
    access_key: str, class_url: str, session_manager: SessionManager
) -> Starlette:
    """Return the ASGI application. It reads no file after this call."""
    lesson_css = assets.read_static_files("herd.css", "page.css")
    lesson_html = (
        f'<script type="module">{assets.bundle_scripts(*assets.PAGE_SCRIPTS, "class.js")}</script>'
    )
    qr_svg = segno.make(class_url, micro=False).svg_inline(
        omitsize=True, title="The link's QR code"
    )
    link_html = f'{qr_svg}<a href="{html.escape(class_url)}">{html.escape(class_url)}</a>'

    def has_valid_key(connection: HTTPConnection) -> bool:
        provided_key = connection.path_params.get("key", "").lower()
        return secrets.compare_digest(provided_key.encode(errors="replace"), access_key.encode())

    async def handle_page(request: Request) -> HTMLResponse:
        subpath = request.path_params.get("subpath", "").strip("/")
        if not has_valid_key(request) or subpath not in ("", "link", "mesa"):
            return _render_notice(f"<p>{_INVALID_KEY_MESSAGE}</p>", 404)
        if subpath == "mesa":
            return _render_notice(f"<p>{_NO_DASHBOARD_MESSAGE}</p>", 404)
        if subpath == "link":
            return _render_notice(f"{link_html}<p>Scan the code, or type the link.</p>")
        return _render_page(lesson_css, lesson_html)

    async def handle_socket(socket: WebSocket) -> None:
        with suppress(WebSocketDisconnect):
            if has_valid_key(socket):
                await _serve_connection(socket, session_manager)
            else:
                await socket.close()

    routes = [
        WebSocketRoute("/{key}/socket", handle_socket),
        *(Route(path, handle_page) for path in ("/", "/{key}", "/{key}/{subpath:path}")),
    ]
    return Starlette(routes=routes, middleware=[Middleware(GZipMiddleware)])


async def _serve_connection(socket: WebSocket, session_manager: SessionManager) -> None:
    """Handle the requests on ``socket`` sequentially, until it closes."""
    tab_id = socket.query_params.get("tab", "")[:_MAX_TAB_ID_LENGTH]
    is_tab_closed = False
    await socket.accept()
    try:
        session, is_new = session_manager.open_session(tab_id)
        previous_socket = session.socket
        session.socket = socket
        if previous_socket:  # a connection can drop without the server detecting it
            with suppress(RuntimeError, WebSocketDisconnect):
                await previous_socket.close()
        await socket.send_json({"seat": "new" if is_new else "kept"})
        while (message := await socket.receive())["type"] == "websocket.receive":
            reply = await session_manager.handle_message(session, message.get("text"))
            if session.socket is not socket:
                return
            await socket.send_text(reply)
        is_tab_closed = message["code"] in _TAB_CLOSED_CODES
    except RequestRejectedError as error:
        await socket.send_json({"refused": str(error)})
        await socket.close(_TRY_AGAIN_LATER_CODE)
    finally:
        session_manager.handle_disconnect(tab_id, socket, is_tab_closed)
