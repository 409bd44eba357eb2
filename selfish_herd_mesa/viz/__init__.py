"""Visualization: figures, reports, the lesson, the Solara page and the class server."""
