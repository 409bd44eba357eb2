"""A server that provides the lesson to a whole class from one machine.

It uses Starlette and uvicorn, as Solara does, but omits Solara's routes, which let a browser
specify the code to run and keep all tabs in one process.

A request passes from ``routes`` to ``sessions``, which validates it, then to ``scheduling``, which
queues it, and finally to ``worker``, which handles it in another process.
"""
