"""Formatting of printed commands, so that bash, zsh, PowerShell and cmd parse them identically."""

import re
import shlex
import sys
from pathlib import PurePath

_SAFE_WITHOUT_QUOTES = re.compile(r"[\w./+-][\w./+:=-]*")
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["“”„$`!]|\\\\|\\$')


def quote_argument(argument: str | PurePath) -> str:
    """Quote one argument if necessary, preferring double quotes, the only kind that cmd supports.

    An argument with a character such as ``$`` has no form that every shell accepts. It is quoted
    for this platform's default shell, which on Windows is PowerShell.

    Args:
        argument: The argument. A path is written with forward slashes.

    Returns:
        The text to type.
    """
    text = argument.as_posix() if isinstance(argument, PurePath) else argument
    if _SAFE_WITHOUT_QUOTES.fullmatch(text):
        return text
    if not _SPECIAL_IN_DOUBLE_QUOTES.search(text):
        return f'"{text}"'
    if sys.platform == "win32":
        return "'" + text.replace("'", "''").replace('"', '\\"') + "'"
    return shlex.quote(text)


def format_command(*arguments: str | PurePath) -> str:
    """Join arguments into a command line.

    Args:
        arguments: A program and its arguments, or only some flags.

    Returns:
        One line, with each argument quoted by :func:`quote_argument`.
    """
    return " ".join(map(quote_argument, arguments))
