"""The exit statuses of the commands."""

from enum import IntEnum


class ExitStatus(IntEnum):
    """How a command ended."""

    SUCCESS = 0
    FAILURE = 1
    INVALID_INPUT = 2  # argparse uses the same value
    INTERRUPTED = 130  # 128 + SIGINT
