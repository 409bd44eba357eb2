"""``selfish-herd app``: the Solara page, served from an installed package."""

import os
from contextlib import suppress

from .class_server.address import create_listening_socket

RULES_ENVIRONMENT_VARIABLE = "SELFISH_HERD_PAGE_RULES"


def serve_page(port: int, rules: list[str], open_browser: bool) -> int:
    """Serve the page on the loopback interface until Ctrl-C.

    Args:
        port: The TCP port.
        rules: Custom rules to offer, each as ``module:name``.
        open_browser: Whether to open the page in the default browser.

    Returns:
        The exit status.
    """
    create_listening_socket("127.0.0.1", port).close()  # raises a clear error if the port is in use
    os.environ[RULES_ENVIRONMENT_VARIABLE] = " ".join(rules)
    os.environ.setdefault("SOLARA_TELEMETRY_MIXPANEL_ENABLE", "false")
    from click import Abort
    from solara.__main__ import run  # Solara reads its settings at import time

    flags = ["--production", "--no-check-version", "--host=localhost", f"--port={port}"]
    flags.append("--loop=asyncio:SelectorEventLoop")  # Windows' default loop can stop listening
    flags.append("--open" if open_browser else "--no-open")
    with suppress(Abort):  # Solara's command line raises Abort on Ctrl-C
        run.main([f"{__package__}.page.served", *flags], standalone_mode=False)
    return 0
