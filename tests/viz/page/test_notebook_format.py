"""The format in which the browser stores a student's notebook in localStorage."""

from selfish_herd_mesa.viz.lesson import assets

STORED_VERSION_1 = {
    "format_version": 1,
    "name": "Ewe",
    "words": "To hide",
    "parts": {
        "3": {
            "words": "The rim pays.",
            "guess": {"question": "Q2", "choices": ["C", "D"], "predicted": "D", "late": True},
            "runs": [
                {
                    "question": "Q1",
                    "choices": ["A", "B"],
                    "predicted": "A",
                    "late": False,
                    "happened": "B",
                    "text": "It froze.",
                    "address": "?lesson=3",
                    "meddled": True,
                }
            ],
        },
        "9b": {"words": "", "guess": None, "runs": []},
    },
}


def test_storage_key_and_json_keys_are_pinned(open_tab):
    script = assets.bundle_scripts("notebook.js")
    code = f"{script}; return [NOTEBOOK_STORAGE_KEY, serializeNotebook(deserializeNotebook(json))];"
    tab = open_tab("about:blank")
    storage_key, serialized = tab.page.evaluate(f"json => {{ {code} }}", STORED_VERSION_1)
    assert storage_key == "selfish-herd-lesson"
    assert serialized == STORED_VERSION_1
