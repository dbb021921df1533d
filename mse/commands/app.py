"""``mse app``."""

import click

from mse.errors import require


@click.command("app")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="By default, any free port.")
@click.option("--no-browser", is_flag=True, help="Print the address, and do not open it.")
def command(files: tuple[str, ...], port: int, no_browser: bool) -> None:
    """Open a page in your browser that needs no commands.

    The page runs on this computer only, and works offline. Stop it with Ctrl-C.
    """
    for module in ("shiny", "jinja2", "matplotlib"):
        require(module, "app", "The page in the browser")

    from mse.app.bringing import from_paths
    from mse.app.serving import serve

    def announce(address: str) -> None:
        click.echo(f"The page is at {address}")
        click.echo("It runs on this computer only. Keep this window open, and press Ctrl-C here to stop.", err=True)
        if not no_browser:
            click.launch(address)

    serve(from_paths(files) if files else None, port, announce)
