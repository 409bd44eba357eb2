"""Which columns hold the animals, the clock and the positions. What is in doubt is asked."""

from collections.abc import Mapping, Sequence

from ....errors import FileError
from ....tabular.number_parsing import extract_numbers, is_number
from ....tabular.table import Table
from ..options import NO_COLUMN, Options
from .dialects import Dialect
from .titles import AXES, PointColumns, find_points, parse, with_role

Named = Mapping[str, Sequence[str]]
Places = dict[str, list[int]]

BOX = ("left", "top", "width", "height", "right", "bottom")
_GUESSED = ("id", "frame", "time", "date", "trial", "part", "z", *BOX)


def _titled(titles: Sequence[str], name: str) -> list[int]:
    """Return the columns of this title, in any case if none is in the same, or of this number."""
    if name.isdecimal() and not any(map(str.isdecimal, titles)):
        return [k for k in range(len(titles)) if str(k + 1) == name]
    exact = [k for k, title in enumerate(titles) if title == name]
    return exact or [k for k, title in enumerate(titles) if title.casefold() == name.casefold()]


def is_coordinate(title: str, named: Named) -> bool:
    """Return whether a title could be a coordinate's."""
    given = [name for role in (*AXES, *BOX) for name in named.get(role, ())]
    return parse(title).axis in AXES or title.casefold() in map(str.casefold, given)


def is_header(titles: Sequence[str], named: Named) -> bool:
    """Return whether a row names both coordinates, or a box."""
    given = [name for role in (*AXES, "left", "top") for name in named.get(role, ())]
    words = [title for title in titles if not is_number(title)]
    folded = {word.casefold() for word in words}
    if given and folded.issuperset(map(str.casefold, given)) and len(titles) > 1:
        return True
    return bool(find_points(words) or (with_role(words, "left") and with_role(words, "top")))


def find_roles(titles: Sequence[str], named: Named, dialect: Dialect, options: Options) -> Places:
    """Return the columns that could play each role: the user's, the dialect's, or the usual."""
    roles = {role: [k for n in names for k in _titled(titles, n)] for role, names in named.items()}
    if absent := [
        f"{name!r} to be the {role}"
        for role, names in named.items()
        for name in names
        if not _titled(titles, name) and name.casefold() != NO_COLUMN
    ]:
        raise FileError(
            f"it has no column {' or '.join(absent)}; its columns are {', '.join(titles):.300}"
        )
    taken = {k for places in roles.values() for k in places}
    placed = named.keys() & {*AXES, *BOX} or options.peek("body_part")
    for role, name in dialect.columns.items():
        if role not in roles and not (placed and role in AXES):
            roles[role] = [k for k in _titled(titles, name) if k not in taken]
    if (named.get("time") and roles["time"]) or (named.get("date") and roles["date"]):
        roles.setdefault("frame", [])  # the user has chosen the clock
    for role, other in (("time", "date"), ("date", "time")):
        if roles.get(role) and other not in roles:  # LMT_Time goes with LMT_Date, and not UTC's
            partner = titles[roles[role][0]].casefold().replace(role, other)
            if found := [k for k in _titled(titles, partner) if k not in roles[role]]:
                roles[other] = found
    for role in _GUESSED:
        roles.setdefault(role, [k for k in with_role(titles, role) if k not in taken])
    if len(roles["trial"]) > 1 and "trial" not in named:
        roles["trial"] = roles["trial"][:1]  # any other is asked about if it says more
    if "frame" in named and roles["frame"]:  # times then only give a rate, and need no question
        for role in {"time", "date"} - named.keys():
            roles[role] = roles[role] if len(roles[role]) == 1 else []
    return {role: places for role, places in roles.items() if places}


def find_box(table: Table, titles: Sequence[str], roles: Places, named: Named) -> dict[str, int]:
    """Return the columns of a bounding box, if that is where the positions are."""
    box = {role: roles[role][0] for role in BOX if role in roles}
    if named.keys() >= {"right", "bottom"}:
        box = {role: k for role, k in box.items() if role not in ("width", "height")}
    sized = box.keys() >= {"width", "height"} or box.keys() >= {"right", "bottom"}
    whole = sized and box.keys() >= {"left", "top"}
    if named.keys() & set(BOX) and (not whole or named.keys() & set(AXES)):
        raise FileError(
            "give --column for a box's left and top, and for its width and height or its right and "
            "bottom, but not for x or y"
        )
    if roles.keys() & set(AXES):
        return {}
    points = find_points(titles)
    if whole:
        plain = [point for point in points if point.is_plain]
        unused = all(cells[p.x].startswith("-1") for p in plain for cells in table.sample_rows)
        chosen = named.keys() & set(BOX) or parse(titles[box["left"]]).name == "bbleft"
        return box if unused or chosen else {}
    if "id" in roles and [point.animal for point in points] == ["1", "2"]:
        near, far = points
        corners = {"left": near.x, "top": near.y, "right": far.x, "bottom": far.y}
        return corners if _ascend(table, near.x, far.x) and _ascend(table, near.y, far.y) else {}
    return {}


def _ascend(table: Table, low: int, high: int) -> bool:
    pairs = (extract_numbers([cells[low], cells[high]]) for cells in table.sample_rows)
    return not any(len(pair) == 2 and pair[0] > pair[1] for pair in pairs)


def choose_points(
    titles: Sequence[str], roles: Places, dialect: Dialect, options: Options
) -> list[PointColumns]:
    """Return the columns of positions: one pair, or a pair for each animal or body part, or none.

    Several pairs for the same animal and part are rivals, which must hold the same numbers.
    """
    points = list(dialect.points) or find_points(titles)
    if roles.keys() & set(AXES):
        return _named_points(roles, points)
    if dialect.points:
        return points
    taken = {k for role in ("id", "frame", "time", "date", "trial") for k in roles.get(role, ())}
    points = [point for point in points if not {point.x, point.y} & taken]
    plain = [point for point in points if point.is_plain]
    if "id" not in roles and (herd := _wide(titles, points, plain)):
        return herd
    parts = [point.part for point in points]
    if (options.peek("body_part") and any(parts)) or all(parts):
        return [p._replace(animal="", part=" ".join(parse(titles[p.x]).others)) for p in points]
    if plain:  # degrees say what they are, and x and y do not
        return [point for point in plain if point.degrees] or plain
    degrees = [point for point in points if point.degrees]
    return [point._replace(animal="", part="") for point in degrees or points]


def _wide(
    titles: Sequence[str], points: list[PointColumns], plain: list[PointColumns]
) -> list[PointColumns]:
    """Return the pairs of a table that has some for each animal, or nothing if it is not one."""
    herd = [point for point in points if point.animal]
    numbered = all(any(map(str.isdigit, point.animal)) for point in herd)
    if plain and herd:
        first = titles[plain[0].x]
        if all(titles[point.x] == f"{first}.{point.animal}" for point in herd):  # as pandas has it
            return [plain[0]._replace(animal="0"), *herd]
        if not numbered or not parse(first).others:
            return []
    animals = {point.animal for point in herd}
    if len(animals) < 2 and not any(map(str.isdecimal, animals)):
        return []
    paired = {k for point in points for k in (point.x, point.y)}
    for k, title in enumerate(titles):
        if parse(title).axis in AXES and parse(title).animal and k not in paired:
            raise FileError(f"its column {title!r:.60} has no partner; give each animal both")
    return [point for point in herd if point.degrees] or herd


def _named_points(roles: Places, points: list[PointColumns]) -> list[PointColumns]:
    degrees = bool(roles.keys() & {"lon", "lat"})
    if degrees and roles.keys() & {"x", "y"}:
        raise FileError("name both x and y, or both lon and lat, and not some of each")
    xs, ys = (roles.get(role, []) for role in (("lon", "lat") if degrees else ("x", "y")))
    xs = xs or [point.x for point in points if point.y in ys]
    ys = ys or [point.y for point in points if point.x in xs]
    if set(xs) & set(ys):
        raise FileError("the two coordinates are given the same column; name one for each")
    scores = {point.x: point.score for point in points}
    return [PointColumns(x, y, degrees, score=scores.get(x)) for x in xs for y in ys]


def choice_of(titles: Sequence[str], place: int) -> str:
    """Return what names a column to --column: its title, or its number if that is not its own."""
    return titles[place] if titles.count(titles[place]) == 1 else str(place + 1)
