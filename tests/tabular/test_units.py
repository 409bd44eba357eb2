import pytest

from selfish_herd_mesa.parameters import PARAMETERS
from selfish_herd_mesa.tabular.units import (
    TIME_SYMBOLS,
    get_seconds_per_unit,
    parse_unit,
    split_header,
)


@pytest.mark.parametrize(
    ("header", "expected_name", "expected_unit"),
    [
        ("x", "x", ""),
        ("deg", "deg", ""),
        ("Heading (deg)", "Heading", "deg"),
        ("Heading（Deg）", "Heading", "deg"),
        ("heading_in_radians", "heading", "radians"),
        ("heading º", "heading", "°"),
        ("Target area [BL²]", "Target area", "bl2"),
        ("x (furlongs)", "x", "furlongs"),
        ("x_min", "x_min", ""),
        ("x/y", "x/y", ""),
    ],
)
def test_header_is_split_into_name_and_unit(header, expected_name, expected_unit):
    assert split_header(header) == (expected_name, expected_unit)


def test_caller_selects_the_delimiters_and_the_suffixes():
    assert split_header("x/cm", delimiters="/") == ("x", "cm")
    assert split_header("Date/Time", delimiters="/") == ("Date/Time", "")
    assert split_header("x (Ada)", delimiters="") == ("x (Ada)", "")
    assert split_header("TimeInSeconds", suffix_symbols=TIME_SYMBOLS) == ("Time", "seconds")


@pytest.mark.parametrize(
    ("text", "expected_symbol", "is_base_unit"),
    [
        ("Centimetres", "cm", True),
        ("in cm", "cm", True),
        ("µm", "μm", True),
        ("body lengths", "BL", True),
        ("decimal degrees", "degrees", True),
        ("a.u.", "units", True),
        ("BL²", "BL", False),
        ("sq. meters", "m", False),
        ("px/s", "px", False),
        ("1/s", "1", False),
    ],
)
def test_spellings_map_to_one_symbol(text, expected_symbol, is_base_unit):
    unit = parse_unit(text)
    assert unit.symbol == expected_symbol
    assert unit.is_base_unit == is_base_unit


@pytest.mark.parametrize("text", ["", "three", "2", "1/2", "M1"])
def test_other_text_is_not_a_unit(text):
    assert parse_unit(text) is None


def test_vocabulary_covers_the_unit_of_every_parameter():
    assert all(parse_unit(parameter.unit) for parameter in PARAMETERS.values() if parameter.unit)


@pytest.mark.parametrize(
    ("text", "expected_seconds"), [("ms", 1e-3), ("Hours", 3600), ("m", None), ("s/frame", None)]
)
def test_only_units_of_time_have_a_duration(text, expected_seconds):
    assert get_seconds_per_unit(text) == expected_seconds
