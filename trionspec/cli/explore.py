"""The command `explore`."""

import threading
from typing import Annotated

from typer import Option

import trionspec
from trionspec.cli.commands import command
from trionspec.cli.options import CacheFolder, ConfigFile, Quiet, Set
from trionspec.cli.signals import Stopped
from trionspec.cli.terminal import Session, say


@command("explore flake.toml --no-browser --port 8765")
def explore(
    config: ConfigFile,
    port: Annotated[int, Option(metavar="N", help="The port to listen on.", show_default="any free one")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    cache: CacheFolder = None,
    assignments: Set = None,
    quiet: Quiet = False,
) -> None:
    """Move the model over the data by eye, in a browser."""
    import webbrowser

    from trionspec.config.loading import parse_overrides

    with Session(quiet):
        page = trionspec.explore(trionspec.load_config(config, parse_overrides(assignments or ())), cache=cache)
    try:
        print(page.serve(port), flush=True)
        say("Open this address in a browser. Ctrl-C ends the page.")
        if not no_browser:
            webbrowser.open(page._launcher())
        threading.Event().wait()
    except Stopped:
        pass
    finally:
        page.close()
