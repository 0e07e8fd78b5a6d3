"""The `explore` workflow. Panel is imported only here and below, so that all else works without it."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from trionspec.config.loading import require_loaded
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.explorer.session import Session
from trionspec.explorer.state import State
from trionspec.files.cache import Cache
from trionspec.hints import Data
from trionspec.workflows.fit.result import FitResult
from trionspec.workflows.results.notebook import in_notebook
from trionspec.workflows.results.outputs import PathLike

if TYPE_CHECKING:
    from trionspec.explorer.page import Page
    from trionspec.explorer.server import Server


class Explorer:
    """The page of `trionspec.explore`. A notebook shows it under a cell, and `serve` gives it to a browser."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._server: Server | None = None

    @property
    def config(self) -> Config:
        """The config as it now stands on the page."""
        return self._session.state.config

    @property
    def result(self) -> FitResult | None:
        """The fit that gave that config. None before a fit, and once a value has been changed."""
        state = self._session.state
        return state.fit if state.is_as_fitted else None

    def serve(self, port: int = 0) -> str:
        """Serves the page on the loopback address, in the background, until `close` or the end of the program.

        Args:
            port: The port to listen on. With 0, any free one.

        Returns:
            The address. It holds a token, without which nothing is answered.

        Raises:
            InputError: The port cannot be used.
        """
        from trionspec.explorer.server import Server

        self._server = self._server or Server(lambda: self._new_page().layout, port)
        return self._server.url

    def close(self) -> None:
        """Stops serving the page."""
        if self._server:
            self._server.close()
            self._server = None

    def _launcher(self) -> str:
        """The address to start a browser with."""
        return self._server.launcher() if self._server else ""

    def _new_page(self) -> Page:
        from trionspec.explorer.page import Page

        return Page(self._session)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        page = self._new_page()
        if not self._session.job:
            self._session.worker.join()  # a saved notebook then holds the page with its picture
            page.show()
        return page.layout._repr_mimebundle_(**options)


def explore(config: Config, data: Data = None, *, cache: PathLike | None = None) -> Explorer:
    """Makes a page with the model over the data, and a slider for each free key.

    Args:
        config: From `load_config`. Without [measured] and without `data`, the page shows the model alone.
        data: A DataArray, or a dict of them, as `fit` takes it.
        cache: The folder for the few-body states, in place of the user's own.

    Returns:
        The page. End a notebook's cell with it, or call its `serve`.

    Raises:
        InputError: The extra `explore` is not installed, or the config or the data cannot be used.

    Examples:
        >>> page = trionspec.explore(trionspec.load_config("flake.toml"))  # doctest: +SKIP
        >>> page  # move the sliders, and then take page.config  # doctest: +SKIP
    """
    if not find_spec("panel"):
        raise InputError("explore needs Panel, which is in the extra `explore`. Run: pip install 'trionspec[explore]'")
    require_loaded(config)
    first = State.first(config, data)
    if in_notebook():
        import panel

        panel.extension(inline=True)  # the scripts go into the notebook, so that it needs no network
    return Explorer(Session(first, data, Cache.open(cache)))
