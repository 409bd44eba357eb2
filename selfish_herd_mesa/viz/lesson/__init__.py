"""The lesson and its herd view, independent of the server. No module here imports Solara.

A request from the scripts in ``static/`` passes through these layers:

- ``protocol`` parses it into commands.
- ``page_controller`` and ``herd_controller`` execute the commands and build the reply.
- ``session`` holds one browser tab's scene, model and trial.
- ``frames``, ``charts`` and ``content`` serialize that state for the browser.

``parts`` and ``scenes`` define the lesson's text and settings, and ``trials`` evaluates its runs.
"""
