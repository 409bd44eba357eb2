"""Write reference.md from the code: python docs/make_reference.py"""

import argparse
import ast
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from itertools import batched, chain, pairwise
from pathlib import Path
from typing import Any

from selfish_herd_mesa import PRESETS, SelfishHerd, cli
from selfish_herd_mesa.cli.flags import add_parameter_flags
from selfish_herd_mesa.core import data_collection
from selfish_herd_mesa.experiments import compare, sweeps
from selfish_herd_mesa.herd.probes import Probes
from selfish_herd_mesa.parameters import PARAMETERS, format_parameter_value
from selfish_herd_mesa.storage import start_file, trajectories
from selfish_herd_mesa.tracks import description

PUBLIC = {
    "selfish_herd_mesa": {
        "SelfishHerd": "from_state step animals hunters positions headings velocities speeds areas "
        "unhappiness risks herd space parameters random_seed datacollector add_reporter measure "
        "measures_by_kind best_probes strike record_strike last_strikes predator_rng reset_rng "
        "inconsistent_since_step",
        "Animal": "choose step make_child move_along turn_on_the_spot domain probes position pos "
        "heading kind rule target_area field_of_view speed area unhappiness risk strikes parent_id",
        "Hunter": "choose_prey arrive step present position heading hunter_speed handling_time "
        "away catches",
        "Probes": "turns headings positions areas allowed better",
        "Cell": "area neighbours edges arcs centre to_shapely",
    },
    "selfish_herd_mesa.rules": {
        "Herd": "positions headings velocities speeds kinds views targets turns parameters areas "
        "full_areas unhappiness risks hunters alarmed nearest_hunter domain probes "
        "offsets areas_at excludes best_headings",
    },
    "selfish_herd_mesa.measures": {},
    "selfish_herd_mesa.experiments": {},
    "selfish_herd_mesa.tracks": {
        "Tracks": "positions times ids frames present trials time_unit length_unit y_down notes "
        "warnings",
        "Trial": "name positions times ids frames present predators predator_ids",
        "Analysis": "domains measures exposure trials fit",
        "Fit": "verdict borderline carried_by target_area turning_point interval power test doubts "
        "hedges steps record",
    },
    "selfish_herd_mesa.viz.figures": {},
    "selfish_herd_mesa.viz.reports.tracks": {},
    "selfish_herd_mesa.viz.page": {"HerdWidget": "show"},
}
"""The modules whose ``__all__`` is public, and the public members of their classes."""

CONSTRUCTED_CLASSES = ("SelfishHerd", "Animal", "Hunter", "HerdWidget", "Analysis")

STORED_COLUMNS = {
    "A run's `trajectories.parquet`": trajectories.ANIMAL_COLUMNS,
    "A run's `hunters.parquet`": trajectories.HUNTER_COLUMNS,
    "A start file": start_file.COLUMNS,
    "A sweep's `summary.csv`": sweeps.COLUMNS,
    "A comparison's `runs.csv`": compare.COLUMNS,
    "The `domains.parquet` of tracks": description.DOMAIN_COLUMNS,
    "The `predators.parquet` of tracks": description.PREDATOR_COLUMNS,
    "The `measures.csv` of tracks": description.MEASURE_COLUMNS,
}
"""The meaning of each stored table's columns."""

INTRODUCTION = """# Reference

<!-- Written by make_reference.py. Change the code, and run that again. -->

This page lists all that [keeps working in later releases](developing.md#two-promises-to-users):
[parameters](#parameters), [presets](#presets), [measures](#measures), [commands](#commands),
[stored columns](#stored-columns) and [Python names](#python-names). Lengths are in body lengths
(BL), and [the model page](model.md) explains the other words."""


def format_table(titles: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    header = list(titles)
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in line)} |" for line in lines)


def format_value(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else format_parameter_value(value)


def format_descriptions(title: str, columns: Mapping[str, str]) -> str:
    return format_table([title, "Meaning"], ((f"`{name}`", text) for name, text in columns.items()))


def iterate_model_sections() -> Iterator[str]:
    yield "## Parameters"
    yield (
        "Each is a keyword and an attribute of `SelfishHerd`, and a flag with dashes, such as\n"
        "`--target-area`. You can assign one while the herd runs, unless it is marked as fixed.\n"
        "`rng` is Mesa's name for `random_seed`, and `--seed` is short for its flag.\n"
        "`--trajectories` is short for `--record-agents`. A switch is turned off as in\n"
        "`--no-turn-when-stuck`. A parameter that\n"
        "[cannot act](extending.md#parameters-that-cannot-act) is refused."
    )
    rows = (
        (
            f"`{p.name}`",
            p.help + ("" if p.mutable else " (fixed)"),
            format_value(p.default),
            p.constraint_text,
        )
        for p in PARAMETERS.values()
    )
    yield format_table(["Parameter", "Meaning", "Default", "Allowed"], rows)
    yield "## Presets"
    yield (
        'Use one as `--preset gas`, or as `SelfishHerd(**PRESETS["gas"])`. Most are the paper\'s\n'
        "regimes. `authors` follows the authors' code, `algar-2019` is the model of Algar,\n"
        "Stemler and Small (2019) as the paper describes it, and `evolving` is\n"
        "[ours](evolution.md)."
    )
    preset_values = {
        name: ", ".join(f"`{key}={format_value(value)}`" for key, value in values.items())
        for name, values in PRESETS.items()
    }
    yield format_table(
        ["Preset", "Sets"],
        ((f"`{n}`", text or "The defaults") for n, text in preset_values.items()),
    )
    yield "## Measures"
    yield (
        "These are the columns of the DataCollector and of a run's `measures.csv`. Row 0 is the\n"
        "start, when nothing has moved yet. A stuck animal's move counts as zero, and a mean over\n"
        "no animals is NaN. A herd that starts mixed also has columns for each kind, such as\n"
        "`mean_speed_mutant`."
    )
    yield format_descriptions("Measure", data_collection.MEASURE_DESCRIPTIONS)


def is_model_parameter(action: argparse.Action) -> bool:
    """Return whether a flag is just the model's parameter of its name, with the same help."""
    if action.dest not in PARAMETERS:
        return False
    add_parameter_flags(
        parser := argparse.ArgumentParser(add_help=False), [PARAMETERS[action.dest]]
    )
    return action.help == parser._actions[0].help


def iterate_command_sections() -> Iterator[str]:
    yield "## Commands"
    yield (
        "`python run.py` is the same as `selfish-herd`. With no command, both do `run`. The\n"
        "page's routes are `/` and `/mesa`, and [the teacher's notes](page.md#links-and-homework)\n"
        "say what an address can hold."
    )
    for name, summary in cli.COMMANDS.items():
        cli.import_command_module(name).add_flags(parser := argparse.ArgumentParser(add_help=False))
        actions = [action for action in parser._actions if action.help != argparse.SUPPRESS]
        rows = [action for action in actions if is_model_parameter(action)]
        flag_descriptions = {
            " ".join([*action.option_strings[:1], *filter(None, [action.metavar])]): action.help
            for action in actions
            if action not in rows
        }
        yield f"### `selfish-herd {name}`"
        if len(rows) == len(PARAMETERS):
            yield f"{summary}. It also takes every [parameter](#parameters)."
        elif rows:
            names = ", ".join(f"`{action.option_strings[0]}`" for action in rows)
            yield f"{summary}. It also takes these [parameters](#parameters): {names}."
        else:
            yield f"{summary}."
        yield format_descriptions("Flag", flag_descriptions)


def iterate_stored_sections() -> Iterator[str]:
    yield "## Stored columns"
    yield (
        "A run's `measures.csv` holds `step` and [the measures](#measures). Each of a sweep's\n"
        "`runs/*.parquet` adds the parameters, `package_version` and `format_version` to those.\n"
        "A word in capitals below stands for a name."
    )
    for title, columns in STORED_COLUMNS.items():
        yield f"### {title}"
        yield format_descriptions("Column", columns)


def read_attribute_docs(*owners: Any) -> dict[str, str]:
    """Return the docstrings that follow assignments, which Python itself does not keep."""
    docs = {}
    for owner in owners:
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(owner)))):
            for first, second in pairwise(
                body if type(body := vars(node).get("body")) is list else []
            ):
                text = getattr(getattr(second, "value", None), "value", None)
                if isinstance(first, ast.Assign | ast.AnnAssign) and isinstance(text, str):
                    target = first.targets[0] if isinstance(first, ast.Assign) else first.target
                    docs[ast.unparse(target).removeprefix("self.")] = text
    return docs


def format_signature(name: str, function: Any) -> str:
    """Write a signature without its annotations."""
    if function is SelfishHerd:
        return f"{name}(n_agents=100, **parameters)"
    parts = []
    for p in inspect.signature(function).parameters.values():
        if p.kind == p.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        stars = {p.VAR_KEYWORD: "**", p.VAR_POSITIONAL: "*"}.get(p.kind, "")
        default = getattr(p.default, "__name__", repr(p.default)).replace(
            "slice(None, None, None)", "all"
        )
        parts.append(stars + p.name + ("" if p.default is p.empty else f"={default}"))
    return f"{name}({', '.join(part for part in parts if part != 'self')})"


def format_docstring(name: str, doc: str | None, indent: str = "") -> str:
    """Return a docstring's prose on one line, followed by a list of its arguments and results."""
    if not doc:
        raise ValueError(f"{name} is public, so it needs a docstring")
    doc = inspect.cleandoc(doc).partition("\nParameters\n---")[0]  # they have their own table
    doc = re.sub(r":\w+:`", "`", doc).replace("``", "`")
    summary, *sections = re.split(r"^(Args|Returns|Yields|Raises):\n", doc, flags=re.M)
    items = []
    for title, body in batched(sections, 2, strict=True):
        if title == "Args":
            arguments = re.split(r"^    (?=\S)", body, flags=re.M)[1:]
            items += [re.sub(r"^(.+?):", r"`\1`:", argument, count=1) for argument in arguments]
        else:
            items.append(f"{title}: {body}")
    lines = [" ".join(text.split()) for text in (summary, *items)]
    return f"\n{indent}- ".join(lines)


def iterate_python_sections() -> Iterator[str]:
    yield "## Python names"
    yield "A shape such as (n, 2) is that of a numpy array, with n the number of animals."
    for path, classes in PUBLIC.items():
        module = importlib.import_module(path)
        yield f"### `{path}`"
        yield format_docstring(path, module.__doc__)
        functions = [name for name in module.__all__ if name not in classes]
        functions = [name for name in functions if callable(getattr(module, name))]
        yield "\n".join(format_entry(name, getattr(module, name)) for name in functions)
        for name, members in classes.items():
            cls = Probes if name == "Probes" else getattr(module, name)
            own_classes = [
                base for base in cls.__mro__ if base.__module__.startswith("selfish_herd")
            ]
            docs = read_attribute_docs(*reversed(own_classes))
            yield f"#### `{format_signature(name, cls) if name in CONSTRUCTED_CLASSES else name}`"
            yield format_docstring(name, cls.__doc__)
            yield "\n".join(
                format_entry(m, getattr(cls, m, None), docs.get(m)) for m in members.split()
            )


def format_entry(name: str, member: Any, doc: str | None = None) -> str:
    member = getattr(member, "f", member)  # the function inside a Solara component
    is_function = inspect.isfunction(member) or inspect.ismethod(member)
    title = format_signature(name, member) if is_function else name
    text = format_docstring(name, doc or (member is not None and member.__doc__), indent="  ")
    return f"- `{title}`: {text}"


def build_reference() -> str:
    parts = (
        iterate_model_sections(),
        iterate_command_sections(),
        iterate_stored_sections(),
        iterate_python_sections(),
    )
    return "\n\n".join(chain([INTRODUCTION], *parts)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(build_reference(), "utf-8")
