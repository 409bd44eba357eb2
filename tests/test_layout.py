"""The package keeps the shape that docs/developing.md describes."""

import ast
import re

from manual import ROOT

from selfish_herd_mesa import rules
from selfish_herd_mesa.parameters import RULES

PACKAGE = ROOT / "selfish_herd_mesa"
SOURCES = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}


def read_layers():
    """Return the row of the manual's layout table that holds each top-level module or package."""
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs" / "developing.md").read_text("utf-8"), re.M)
    return {
        name: layer
        for layer, row in enumerate(rows)
        for name in re.findall(r"`(\w+)(?:/|\.py)`", row)
    }


def iterate_top_level_imports(path, source):
    """Yield the top-level names that a module imports at run time."""
    tree = ast.parse(source)
    tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level == len(path.parts):
            yield from [node.module.split(".")[0]] if node.module else (a.name for a in node.names)


def test_imports_point_down_the_manuals_table():
    layers = read_layers() | {"__init__": -1}
    upward_imports = [
        (str(path), name)
        for path, source in SOURCES.items()
        for name in iterate_top_level_imports(path, source)
        if "migrations" not in (name, path.parts[0])
        and layers[name] < layers[path.parts[0].removesuffix(".py")]
    ]
    assert upward_imports == []


def find_sources(pattern):
    return sorted(path.as_posix() for path, source in SOURCES.items() if re.search(pattern, source))


def test_one_file_uses_what_mesa_4_will_drop():
    pattern = r"mesa\.batch_run\(|mesa\.space\b|model\.steps\b|(\)|Model)\.reset_rng\("
    assert find_sources(pattern) == ["core/mesa_adapter.py"]


def test_only_migrations_compare_format_versions():
    paths = find_sources(r"""(format_version\W*|\bversion) (<|<=|==|>=|>) \d""")
    assert [path for path in paths if not path.startswith("migrations/")] == [
        "viz/class_server/address.py"  # an IP version
    ]


def test_no_class_name_is_defined_twice():
    names = re.findall(r"^class _?(\w+)", "\n".join(SOURCES.values()), re.M)
    assert sorted({name for name in names if names.count(name) > 1}) == []


def test_each_file_of_rules_is_a_rule_that_can_be_named():
    assert {path.stem for path in SOURCES if path.parts[0] == "rules"} == {"__init__", *RULES}
    assert [rules.load_rule(name) for name in RULES] == [getattr(rules, name) for name in RULES]
