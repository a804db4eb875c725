"""What the tests of both pages look for."""

from playwright.sync_api import expect

from tests.broker import wait_for

AWKWARD_NAME = "=</script><img src=x onerror=alert(1)> \"a/b\" 'c' #+ $data &lt; ü"

_COLOURS = """canvas => new Set(new Uint32Array(
  canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size"""


def picture(canvas):
    return canvas.evaluate("canvas => canvas.toDataURL()")


def assert_drawn(tab, section):
    """Every chart of the section has been painted, in more shades than an empty frame has."""
    charts = tab.locator(f"#{section} canvas:visible")
    expect(charts.first).to_be_visible()
    for chart in charts.all():
        wait_for(lambda chart=chart: chart.evaluate(_COLOURS) > 20)
