"""``selfish-herd app --class``: starts the worker processes and runs uvicorn."""

import asyncio
import errno
import socket
import webbrowser
from contextlib import closing, suppress
from typing import Any

import loky
import segno
import uvicorn

from ..lesson.page_controller import warm_up_kernels
from .address import create_listening_socket, find_adapters, select_addresses
from .routes import create_application, generate_access_key
from .sessions import MAX_MESSAGE_LENGTH, SessionManager

MAX_CONNECTIONS = 500  # on Windows, the event loop fails at 512 sockets


class ConnectionLimitingSocket(socket.socket):
    """A listening socket that closes new connections while MAX_CONNECTIONS are open."""

    def __init__(self, listening_socket: socket.socket) -> None:
        super().__init__(fileno=listening_socket.detach())
        self._connections: list[socket.socket] = []

    def accept(self) -> tuple[socket.socket, Any]:
        """Return the next connection, or raise ConnectionAbortedError, which asyncio ignores."""
        try:
            connection, client_address = super().accept()
        except OSError as error:
            if error.errno in (errno.ECONNRESET, errno.ENOTCONN):  # the client has disconnected
                raise ConnectionAbortedError from None
            raise
        self._connections = [other for other in self._connections if other.fileno() != -1]
        if len(self._connections) >= MAX_CONNECTIONS:
            connection.close()
            raise ConnectionAbortedError
        self._connections.append(connection)
        return connection, client_address


def serve_class(
    host: str | None, port: int, process_count: int | None, rules: list[str], open_browser: bool
) -> int:
    """Serve the lesson to other devices until Ctrl-C.

    Args:
        host: The IP address to bind, or None to select one from the local interfaces.
        port: The TCP port.
        process_count: The number of worker processes, or None for one per CPU core.
        rules: Custom rules to offer, each as ``module:name``.
        open_browser: Whether to open the page with the QR code in the default browser.

    Returns:
        The exit status.
    """
    bind_address, url_host = select_addresses(host)
    access_key = generate_access_key()
    class_url = f"http://{url_host}:{port}/{access_key}"
    with ConnectionLimitingSocket(create_listening_socket(bind_address, port)) as listener:
        warm_up_kernels()  # compile once in this process, so that the workers load the cache
        with closing(SessionManager(process_count or loky.cpu_count(), rules)) as session_manager:
            for scheduler in session_manager.schedulers:
                scheduler.wait_until_started()
            _print_instructions(class_url, {} if host else find_adapters())
            if open_browser:
                webbrowser.open(f"{class_url}/link")
            config = uvicorn.Config(
                create_application(access_key, class_url, session_manager),
                ws="websockets-sansio",
                ws_max_size=8 * MAX_MESSAGE_LENGTH,  # a larger message gets no explanation
                timeout_graceful_shutdown=3,
                proxy_headers=False,
                server_header=False,
                lifespan="off",
                log_level="error",
            )
            # Windows' default loop stops listening permanently if a client disconnects immediately.
            runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
            with suppress(KeyboardInterrupt), runner:
                runner.run(uvicorn.Server(config).serve([listener]))
    return 0


def _print_instructions(class_url: str, adapter_by_address: dict[str, str]) -> None:
    """Print the URL, its QR code, and the alternatives to the first address."""
    segno.make(class_url, micro=False).terminal(compact=True)
    print(f"Students open {class_url}")
    print(f"For the projector: {class_url}/link")
    if len(adapter_by_address) > 1:
        (_, selected_adapter), *alternatives = adapter_by_address.items()
        print(
            f"That is this machine's address on {selected_adapter}. If they cannot reach it, try:"
        )
        for address, adapter in alternatives:
            print(f"  --host {address} for {adapter}")
    print("Ctrl-C ends the class.", flush=True)
