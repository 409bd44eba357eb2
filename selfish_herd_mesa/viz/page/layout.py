"""The lesson as a Solara component, and the routes that serve it with Mesa's dashboard."""

from collections.abc import Callable, Sequence
from typing import Any

import solara
import solara.lab

from ...geometry.kernel.jit import COMPILE_NOTICE, notify_on_compile
from ...parameters import ParameterError
from ..lesson import controls
from ..lesson.page_controller import PageController, warm_up_kernels
from ..lesson.session import LessonSession
from .widgets import PageWidget

_DASHBOARD_PATH = "mesa"
_TITLE = "The selfish herd"
_DASHBOARD_HELP = (
    "Parameters act when you press Reset. Those of mutants, hunters and evolution act only once "
    "Mutant share, Hunters or Generation length is set."
)
_NOTICE_STYLE = {"width": "520px", "max-width": "90%", "margin": "35vh auto 0", "font-size": "18px"}


@solara.component
def _KernelLoader(render_content: Callable[[], object]) -> None:
    """Display a progress bar until the kernels are compiled, then call ``render_content``."""
    notice, set_notice = solara.use_state("Starting the herd…")

    def compile_kernels() -> None:
        with notify_on_compile(lambda: set_notice(COMPILE_NOTICE)):
            warm_up_kernels()

    task = solara.lab.use_task(compile_kernels, dependencies=[])
    if task.finished or task.error:  # the content raises the same error, and displays it
        render_content()
    else:
        with solara.Div(style=_NOTICE_STYLE):
            solara.Text(notice)
            solara.ProgressLinear(True)


@solara.component
def HerdPage(rules: Sequence[Any] = ()) -> None:
    """The lesson, with a separate model for each browser tab.

    Args:
        rules: Your own rules, as classes or ``module:name`` strings. If there are any, the page
            opens in free play with the first one.
    """
    solara.Title(_TITLE)
    _KernelLoader(lambda: _LessonView(rules))


@solara.component
def _LessonView(rules: Sequence[Any]) -> None:
    router = solara.use_router()

    def create_widget() -> PageWidget | ParameterError:
        has_dashboard = any(route.path == _DASHBOARD_PATH for route in router.routes)
        dashboard_url = f"{router.root_path}/{_DASHBOARD_PATH}" if has_dashboard else ""
        try:
            controller = PageController(LessonSession(rules))
        except ParameterError as error:
            return error
        return PageWidget(controller, owns_url=bool(router.routes), dashboard_url=dashboard_url)

    result = solara.use_memo(create_widget, [])
    solara.use_effect(lambda: None if isinstance(result, ParameterError) else result.close, [])
    if isinstance(result, ParameterError):
        solara.Error(str(result), style=_NOTICE_STYLE)
    else:
        solara.Div(children=[result])


@solara.component
def _ErrorBoundaryLayout(children: Sequence[solara.Element] = ()) -> None:
    """Display a ``ParameterError`` from Mesa's Reset button in place of Solara's traceback.

    The button is in this layout's sidebar, so no nested component can catch the error. Solara
    raises it again for as long as the button is mounted, so the dashboard must be recreated.
    """
    error, clear_error = solara.use_exception()
    if error is None:
        solara.AppLayout(children=list(children), navigation=False)
    elif isinstance(error, ParameterError):
        with solara.Div(style=_NOTICE_STYLE):
            solara.Error(f"{controls.replace_parameter_names(str(error))}.")
            solara.Button("Start again", on_click=clear_error, color="primary")
    else:
        raise error


@solara.component
def _DashboardPage(dashboard: Any) -> None:
    """Wrap ``dashboard`` with help text and a link to the lesson."""
    router = solara.use_router()
    solara.Title(f"{_TITLE} in Mesa's dashboard")
    with solara.AppBar():
        solara.Button("The lesson", href=f"{router.root_path}/", outlined=True)
    with solara.Div():
        solara.Text(_DASHBOARD_HELP, style={"font-size": "14px"})
        _KernelLoader(dashboard)


def herd_routes(page: Any, dashboard: Any) -> list[solara.Route]:
    """Build the routes for the lesson at ``/`` and a dashboard at ``/mesa``, linked both ways.

    Args:
        page: The element that ``HerdPage()`` returns.
        dashboard: A Solara component that calls ``SolaraViz``.

    Returns:
        The list to assign to the app's ``routes`` variable.
    """
    dashboard_page: Any = _DashboardPage(dashboard)
    return [
        solara.Route("/", component=page, layout=_ErrorBoundaryLayout, label=_TITLE),
        solara.Route(_DASHBOARD_PATH, component=dashboard_page, label=_TITLE),
    ]
