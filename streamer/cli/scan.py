"""`wristwise scan`: the Bluetooth devices that are near."""

import click

from devices.bluetooth import require_bleak


@click.command(short_help="List the Bluetooth LE devices that are near.")
@click.option(
    "--seconds", type=click.IntRange(1, 600), default=5, show_default=True, help="How long to look."
)
def scan(seconds: int) -> None:
    """List the Bluetooth LE devices that are near, for `wristwise run --ble NAME|ADDRESS`.

    A device that does not advertise its kind may still be one that can be read.
    """
    require_bleak()
    from devices.bluetooth import discovery

    click.echo(f"looking for {seconds} s", err=True)
    found = discovery.scan(seconds)
    if not found:
        click.echo("nothing was heard; switch the device on, and close its phone app", err=True)
        return
    click.echo(f"{'Address':17}  {'Signal':9}  {'Kind':11}  Name")
    for address, name, signal_dbm, profile in found:
        signal = "connected" if signal_dbm is None else f"{signal_dbm} dBm"
        shown = "".join(letter if letter.isprintable() else "?" for letter in name)
        click.echo(f"{address:17}  {signal:9}  {profile.title if profile else '':11}  {shown}")
