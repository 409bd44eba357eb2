import sys

from selfish_herd_mesa.storage.progress import create_progress_bar


def test_progress_bar_is_drawn_only_on_a_terminal(capsys, monkeypatch):
    assert list(create_progress_bar("ab", 2, "run", enabled=True)) == ["a", "b"]
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    list(create_progress_bar("ab", 2, "run", enabled=False))
    assert capsys.readouterr().err == ""
    list(create_progress_bar("ab", 2, "run", enabled=True))
    assert "2/2" in capsys.readouterr().err
