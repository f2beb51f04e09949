"""``kinegraph edit``."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from typing import Annotated

import typer

import kinegraph as kg


def command(
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]",
            help="A TOML or JSON file, which need not exist yet; or an example's name.",
        ),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Draw, move and design a mechanism in the browser."""
    import webbrowser

    from kinegraph.editor.server import EditorServer  # slow to load
    from kinegraph.editor.session import Session

    bundled = file and file in kg.example_names() and not os.path.exists(file)
    with EditorServer(Session(kg.example(file) if file and bundled else file), port) as server:
        print(server.address, flush=True)
        print("The editor runs until you press Ctrl+C here.", file=sys.stderr)
        if not no_browser:  # some browsers do not return until they close
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
        if server.session.unsaved and sys.stdin.isatty():
            print("\nThe drawing is not saved. Save it, or press Ctrl+C again.", file=sys.stderr)
            with contextlib.suppress(KeyboardInterrupt):
                server.serve_forever()
