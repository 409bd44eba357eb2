"""``selfish-herd app``."""

import argparse

from ..agents import resolve_animal_class
from ..parallel.jobs import PROCESSES
from ..parameters import Parameter, ParameterError, validate_parameter_value
from ..viz.server import serve_page
from .flags import FlagValues, add_parameter_flags, get_flag_value

PORT = Parameter("port", 8765, "integer", "Port on this machine", low=1, high=65535)


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags to ``parser``."""
    add_parameter_flags(parser, [PORT])
    parser.add_argument("--no-open", action="store_true", help="Do not open a browser")
    parser.add_argument(
        "--rule", action="append", metavar="module:Class", help="Offer your own rule too"
    )
    class_group = parser.add_argument_group("a class")
    class_group.add_argument(
        "--class", action="store_true", help="Serve the lesson to other devices, behind a link"
    )
    class_group.add_argument(
        "--host",
        metavar="ADDRESS",
        help="With --class, the address to serve on (default this machine's on its network)",
    )
    add_parameter_flags(class_group, [PROCESSES])


def execute_command(flags: FlagValues) -> int:
    """Serve the teaching page until it is stopped, and return the exit status."""
    port = get_flag_value(flags, PORT)
    rule_names = flags.get("rule", [])
    open_browser = "no_open" not in flags
    for rule_name in rule_names:
        resolve_animal_class(
            validate_parameter_value("rule", rule_name)
        )  # raises before the server starts
    if "class" in flags:
        from ..viz.class_server.http_server import serve_class  # slow to import

        process_count = get_flag_value(flags, PROCESSES)
        return serve_class(flags.get("host"), port, process_count, rule_names, open_browser)
    if "host" in flags or "processes" in flags:
        flag = "--host" if "host" in flags else "--processes"
        raise ParameterError(f"{flag} needs --class; without it the page stays on this machine")
    return serve_page(port, rule_names, open_browser)
