"""Concatenates the scripts and style sheets in ``static/``, for widgets and the class server."""

import json
from pathlib import Path

from .. import style
from . import colouring
from .parts import CONCLUSION
from .protocol import MAX_COMMANDS_PER_REQUEST
from .scenes import MAX_PLAYBACK_SPEED

_STATIC_DIRECTORY = Path(__file__).parent / "static"
_CLIENT_CONFIG = {
    "colourScales": colouring.COLOUR_SCALES,
    "palette": style.PALETTE,
    "probeGrades": [
        {"label": label, "colour": colour} for label, colour in style.PROBE_COLOURS.items()
    ],
    "iconColours": {icon: style.LINE_COLOURS[icon] for icon in ("heart", "cross")},
    "conclusion": CONCLUSION,
    "maxSpeed": MAX_PLAYBACK_SPEED,
    "maxCommandsPerRequest": MAX_COMMANDS_PER_REQUEST,
}
HERD_SCRIPTS = (
    "protocol.js",
    "client.js",
    "camera.js",
    "torus.js",
    "interpolation.js",
    "domains.js",
    "animals.js",
    "drawing.js",
    "inspector.js",
    "herd.js",
)
PAGE_SCRIPTS = (
    *HERD_SCRIPTS,
    "charts.js",
    "controls.js",
    "notebook.js",
    "summary.js",
    "content.js",
    "page.js",
)


def read_static_files(*file_names: str) -> str:
    """Read files from ``static/``.

    Args:
        *file_names: The names of the files, in order.

    Returns:
        Their contents, joined by newlines.
    """
    return "\n".join((_STATIC_DIRECTORY / name).read_text("utf-8") for name in file_names)


def bundle_scripts(*file_names: str) -> str:
    """Combine scripts from ``static/`` into one JavaScript module, in which they share a scope.

    Args:
        *file_names: The names of the scripts, in order.

    Returns:
        Source code with the constant ``CONFIG``, then ``common.js``, then the scripts.
    """
    source = read_static_files("common.js", *file_names)
    return f"const CONFIG = {json.dumps(_CLIENT_CONFIG)};\n{source}"
