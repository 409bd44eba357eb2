"""Several files or sheets as one recording: one for each animal, or one for each trial."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...errors import FileError
from ...parameters.formatting import format_noun_count
from ...tabular.error_handling import prefix_errors_with_path
from ..data import validate_position_count
from .fixes import Fixes, NoRowsError
from .options import Options


def each_is_a_trial(options: Options, kind: str) -> bool:
    """Return whether the user has made a trial of each "file" or "sheet"."""
    return kind in options.columns.get("trial", ())


def join(readers: Mapping[str, Callable[[], Fixes]], kind: str, options: Options) -> Fixes:
    """Read files or sheets, by their names, and join their fixes."""
    parts = {}
    for name, read in readers.items():
        with (
            prefix_errors_with_path(Path(name if kind == "file" else f"sheet {name}")),
            suppress(NoRowsError),
        ):
            parts[name] = read()
        validate_position_count(sum(len(part.table) for part in parts.values()), f"its {kind}s")
    if not parts:
        raise FileError(f"none of its {kind}s holds a position")
    first_name, first = next(iter(parts.items()))
    for name, part in parts.items():
        if _form(part) != _form(first):
            raise FileError(f"{name}: its layout, unit, rate or clock is not that of {first_name}")
    own = [Path(name).stem if kind == "file" else name for name in parts]
    tables = [part.table for part in parts.values()]
    notes = _merged({name: part.notes for name, part in parts.items()})
    warnings = _merged({name: part.warnings for name, part in parts.items()})
    if empty := [name for name in readers if name not in parts]:
        notes.append(f"Left out, as they hold no position: {', '.join(empty):.300}.")
    if each_is_a_trial(options, kind) and first.titles.get("trial", "").casefold() != kind:
        options.take("columns")
        tables = list(map(_as_trial, tables, own, strict=False))
    elif len(parts) > 1 and _share_ids(parts, kind):
        tables = [table.assign(id=name) for table, name in zip(tables, own, strict=True)]
        notes.append(f"Some {kind}s share an id, so each animal bears its {kind}'s name.")
    table = pd.concat(tables, ignore_index=True)
    table = table.astype(dict.fromkeys(table.filter(["id", "trial"]), "category"))
    spares = [p.spare.dropna(axis=1, how="all").reindex(p.table.index) for p in parts.values()]
    return replace(
        first,
        layout=f"{first.layout}, from {format_noun_count(len(parts), kind)}",
        table=table,
        notes=notes,
        warnings=warnings,
        spare=pd.concat(spares, ignore_index=True).astype("category"),
    )


def _as_trial(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if "trial" in table:
        return table.assign(trial=f"{name}, " + table["trial"].astype("string"))
    return table.assign(trial=name)


def _share_ids(parts: Mapping[str, Fixes], kind: str) -> bool:
    """Return whether parts use the same id. Refuse one that may be a herd of its own."""
    tracks = {
        name: part.table.filter(["trial", "id"]).dropna().drop_duplicates()
        for name, part in parts.items()
    }
    shared = bool(pd.concat(tracks.values()).duplicated().any())
    for name, found in tracks.items():
        if found["id"].nunique() > 1 and (shared or "trial" not in found):
            one = f", or --column id=none if each {kind} is one animal"
            raise FileError(
                f"{name}: it holds several animals; give only this {kind}, or give --column "
                f"trial={kind} if each is a trial{one if 'id' in parts[name].titles else ''}"
            )
    return shared


def _form(fixes: Fixes) -> tuple[object, ...]:
    layout = fixes.layout.partition(", from")[0]
    return layout, fixes.length_unit, fixes.dated, fixes.fps, set(fixes.table.columns)


def _merged(said: Mapping[str, list[str]]) -> list[str]:
    """Return what is said of all parts once, and the rest with the name of its part."""
    first, *others = said.values()
    common = [line for line in first if all(line in own for own in others)]
    rest = [
        f"In {name}: {line}" for name, own in said.items() for line in own if line not in common
    ]
    return common + rest
