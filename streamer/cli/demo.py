"""`wristwise demo`: the real engine on a simulated wearer, with no hardware and no broker."""

from pathlib import Path

import click

from streamer.terminal import table


@click.command(short_help="Try it all on a simulated wearer.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="demo",
    show_default=True,
    metavar="DIR",
    help="Where to write report.html.",
)
@click.option("--live", is_flag=True, help="Run the daemon and its page on a simulated sensor.")
@click.option(
    "--http",
    default="127.0.0.1:0",
    metavar="HOST:PORT",
    help="Where --live serves the page. [default: a free port on 127.0.0.1]",
)
def demo(out: Path, live: bool, http: str) -> None:
    """Take a simulated wearer through weeks of steps, three untidy hours and a workout."""
    from streamer.demo import serve, write

    if live:
        click.echo("The sensor is simulated, and nothing is kept. Stop with Ctrl-C.")
        serve(http)
        return
    click.echo("The data is simulated. The engine is the real one, and is told nothing.")
    path = out / "report.html"
    found = table(["Done", "Counted in", ">Simulated", ">Found", "As"], write(path))
    click.echo(f"\n{found}\n\nOpen {path.resolve()} in a browser.")
