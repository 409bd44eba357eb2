"""The examples in the README and the docs."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
_COMMAND = re.compile(r"(selfish-herd|uv|python|pip|pytest|solara|dask|ruff|git|--[a-z-]+)\s")


def read_code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def read_documented_file(name):
    """Return the example that begins with this file name."""
    examples = (code for page in PAGES for code in read_code_blocks(page, "python"))
    return next(code for code in examples if code.startswith(f"# {name}\n"))


def list_commands(page):
    """Return the lines of a page's ``sh`` blocks, and the commands within its sentences.

    A ``bash`` block is a script for a cluster, and is not typed. A ``shell`` block has its
    PowerShell form beside it.
    """
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    lines = [
        line for code in re.findall(r"```sh\n(.*?)```", text, re.S) for line in code.splitlines()
    ]
    spans = re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", text, flags=re.S))
    return lines + [span.replace("\n", " ") for span in spans if _COMMAND.match(span)]


def find_unportable_characters(line):
    """Return the characters that bash, zsh, PowerShell 5 and cmd do not all read alike."""
    inside = re.findall(r'"([^"]*)"', line)
    outside = re.sub(r'"[^"]*"', "Q", line)
    return [
        *re.findall(r"[^\w ./:=,+-]|(?<!\S)[=,]|,(?!\S)|^\w+=|^\. |^source |^export ", outside),
        *re.findall(r"[$`!]|%\w+%|\\\\", " ".join(inside)),
    ]
