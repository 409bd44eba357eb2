"""Which code is the user's own, and which of its variables a function leads to."""

import dis
import functools
import importlib
import importlib.util
import itertools
import os
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

_PACKAGE = "selfish_herd_mesa"
_RULE_PATH = re.compile(r"([\w.]{1,200}):(\w*)[\w.]*")
_IN_A_QUERY = re.compile(r"@(\w+)")  # as pandas names a variable
_IMPORTERS = {"import_module", "__import__"}
_ATTRIBUTE_STEPS = ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR")

ABSENT: Any = object()
CACHED_FUNCTION = type(functools.cache(abs))


class Variable(NamedTuple):
    """A name at the top of a module. It may hold a class or a function as well as data."""

    module: str
    name: str
    whole: bool = True
    """False for a module of which only some variables are used."""

    def __str__(self) -> str:
        return f"{self.module}:{self.name}"

    @property
    def value(self) -> Any:
        """What it holds at present, or ``ABSENT``."""
        return getattr(sys.modules.get(self.module), "__dict__", {}).get(self.name, ABSENT)


class OwnCode:
    """Tells the user's modules from libraries, as they are at present.

    A module is the user's if it is not installed, or if its package imports ours.
    """

    def __init__(self) -> None:
        self._packages = {"__main__": True, _PACKAGE: False, "mesa": False}
        self.homes: set[str] = set()
        """The modules of the functions that :meth:`used_by` has read."""
        self.assigned: set[Variable] = set()
        """The global variables that those functions assign to."""
        self.searches_script = False
        """Whether one of them may look up any of the script's variables, as by ``globals()``."""

    def has(self, module: object) -> bool:
        """Return whether this is the name of an imported module of the user's."""
        if not isinstance(module, str) or sys.modules.get(module) is None:
            return False
        package = package_of(module)
        if package not in self._packages:
            spec = getattr(sys.modules.get(package), "__spec__", None)  # none if made by hand
            self._packages[package] = not (spec and _is_installed(spec)) or _imports_ours(package)
        file = str(getattr(sys.modules[module], "__file__", ""))
        return self._packages[package] and not file.endswith((".so", ".pyd"))

    def home_of(self, function: FunctionType) -> str | None:
        """Return the user's module whose variables are a function's globals, if there is one."""
        name = function.__globals__.get("__name__")
        at_home = self.has(name) and vars(sys.modules[str(name)]) is function.__globals__
        return name if at_home else None

    def named_in(self, text: str) -> list[Variable]:
        """Return the user's variable that text names as ``module:name``, if there is one."""
        path = _RULE_PATH.fullmatch(text) if ":" in text else None
        if path and self.has(path[1]) and path[2] in vars(sys.modules[path[1]]):
            return [Variable(path[1], path[2])]
        return []

    def used_by(self, function: FunctionType) -> list[Variable]:
        """Return the user's variables that a function reads, or imports when it is called."""
        found, modules = [], []
        if home := self.home_of(function):
            for name, value in globals_used(function).items():
                found.append(Variable(home, name, whole=False))
                modules += [value.__name__] if isinstance(value, ModuleType) else []
            texts = " ".join(_texts_in(function))
            found += [Variable(home, name) for name in _IN_A_QUERY.findall(texts)]
            self.homes.add(home)
            self.assigned |= {Variable(home, name) for name in _names_in(function, "STORE_GLOBAL")}
            if _looks_up_by_text(function):
                self.searches_script |= home == "__main__"
                found += [] if home == "__main__" else variables_of(home)
        for path in _imports_in(function):
            module = path.partition(":")[0]
            if module != "__main__" and self._is_own_once_imported(module):
                found += self.named_in(path)
                modules += [] if ":" in path else [module]
        return found + self._attributes_used(function, modules)

    def _attributes_used(self, function: FunctionType, modules: list[str]) -> list[Variable]:
        """Return what a function takes from modules: all, if it hands one on as a value."""
        names = {name for code in _code_objects(function.__code__) for name in code.co_names}
        found = []
        for module in filter(self.has, modules):
            for name in sorted(names & vars(sys.modules[module]).keys()):
                found.append(Variable(module, name, whole=False))
                inner = vars(sys.modules[module])[name]
                if isinstance(inner, ModuleType) and inner.__name__ not in modules:
                    modules.append(inner.__name__)
        own = list(filter(self.has, modules))
        if own and (names & {"__dict__", *_IMPORTERS} or _hands_on(function, own)):
            found += [variable for module in own for variable in variables_of(module)]
        return found

    def _is_own_once_imported(self, module: str) -> bool:
        if module not in sys.modules:
            with suppress(Exception):  # then the run will meet the same error, if it gets there
                spec = importlib.util.find_spec(package_of(module))
                if spec and (self.has(spec.name) or not _is_installed(spec)):
                    importlib.import_module(module)
        return self.has(module)


def package_of(module: str) -> str:
    """Return the first part of a module's name."""
    return module.partition(".")[0]


def variables_of(module: str) -> list[Variable]:
    """Return all of a module's variables."""
    return [Variable(module, name) for name in vars(sys.modules[module]) if name[:2] != "__"]


def globals_used(function: FunctionType) -> dict[str, Any]:
    """Return the global variables that a function reads."""
    names = _names_in(function, "LOAD_GLOBAL", "LOAD_NAME")
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def _looks_up_by_text(function: FunctionType) -> bool:
    """Return whether a function could read any of its module's variables without naming it."""
    if {"globals", "eval"}.intersection(_names_in(function, "LOAD_GLOBAL")):
        return True
    return any("modules" in code.co_names for code in _code_objects(function.__code__))


def compiled_function(thing: object) -> FunctionType | None:
    """Return the Python function behind one of numba's."""
    if not str(type(thing).__module__).startswith("numba."):
        return None
    function = getattr(getattr(thing, "_dispatcher", thing), "py_func", None)
    return function if isinstance(function, FunctionType) else None


def _names_in(function: FunctionType, *operations: str) -> list[str]:
    """Return the names on which a function does any of these operations."""
    return [step.argval for step in _steps(function.__code__) if step.opname in operations]


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of the functions and classes inside it."""
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _code_objects(inner)


@functools.lru_cache(1000)
def _steps(code: CodeType) -> list[dis.Instruction]:
    """Return the instructions of a function's code, and of the code inside it."""
    steps = (step for inner in _code_objects(code) for step in dis.get_instructions(inner))
    return [step for step in steps if step.opname != "EXTENDED_ARG"]


def _hands_on(function: FunctionType, modules: list[str]) -> bool:
    """Return whether a function does more with some modules than name their attributes."""
    names = {module.rpartition(".")[2] for module in modules}
    names |= {name for name, v in globals_used(function).items() if type(v) is ModuleType}
    for step, following in itertools.pairwise(_steps(function.__code__)):
        if "IMPORT" in step.opname and "STORE" in following.opname:  # as in "import config as c"
            if step.argval in (*modules, *names):
                names.update(_as_tuple(following.argval)[:1])
        elif "LOAD" in step.opname and "CONST" not in step.opname:
            loaded = _as_tuple(step.argval)
            if not names.isdisjoint(
                loaded[:-1] if following.opname in _ATTRIBUTE_STEPS else loaded
            ):
                return True
    return False


def _as_tuple(names: Any) -> tuple[Any, ...]:
    return names if type(names) is tuple else (names,)  # one instruction can load two names


def _imports_in(function: FunctionType) -> Iterator[str]:
    """Yield each module that a function may import, and each ``module:name`` in its text."""
    steps, package = _steps(function.__code__), function.__globals__.get("__package__")
    for dots, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":  # the two steps before it load its arguments
            with suppress(ImportError):
                module = importlib.util.resolve_name("." * dots.argval + step.argval, package)
                yield from (module, *(f"{module}.{name}" for name in members.argval or ()))
    imports = _IMPORTERS.intersection(step.argval for step in steps if type(step.argval) is str)
    yield from (text for text in _texts_in(function) if imports or _RULE_PATH.fullmatch(text))


def _texts_in(function: FunctionType) -> list[str]:
    constants = (value for code in _code_objects(function.__code__) for value in code.co_consts)
    return [value for value in constants if isinstance(value, str)]


def _imports_ours(package: str) -> bool:
    if package in sys.stdlib_module_names:  # such as warnings, once it shows them in our way
        return False
    start = f"{package}."
    modules = [one for name, one in sys.modules.copy().items() if f"{name}.".startswith(start)]
    # numba, for one, also lists a module of Python's under a name of its own.
    modules = [one for one in modules if package_of(getattr(one, "__name__", "")) == package]
    values = (
        value for module in modules for value in list(getattr(module, "__dict__", {}).values())
    )
    return any(package_of(_origin(value)) == _PACKAGE for value in values)


def _origin(value: Any) -> str:
    """Return the module that a module, class or function came from. This wakes no lazy object."""
    if type(value) is ModuleType:
        return value.__name__
    return str(value.__module__) if issubclass(type(value), type | FunctionType) else ""


def _is_installed(spec: Any) -> bool:
    places = list(spec.submodule_search_locations or ())
    if not (places or spec.has_location):  # built into Python
        return True
    folder = str(Path(places[0] if places else spec.origin).parent) + os.sep
    standard = folder.startswith(sysconfig.get_path("stdlib") + os.sep)
    standard |= spec.name in sys.stdlib_module_names and ".zip" + os.sep in folder  # if embedded
    return standard or "-packages" + os.sep in folder or any(Path(folder).glob("*.dist-info"))
