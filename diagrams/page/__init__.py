"""One self-contained HTML page that shows a diagram and, on a click, any solution in it."""

import html
import json
from importlib.resources import files
from string import Template

from continuation.errors import InputError, MissingExtraError
from continuation.reports.files import PathLike, replacing
from continuation.results.diagram import Diagram
from diagrams.page.content import page_content
from diagrams.quantities import default_axes, default_scale, is_logarithmic


def write_page(
    diagram: Diagram,
    path: PathLike,
    *,
    x: str | None = None,
    y: str | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
    title: str | None = None,
    all_points: bool = False,
) -> None:
    """Write the page. It needs no network. The axes are as for `plot`; the reader can choose another vertical one."""
    if not isinstance(diagram, Diagram):
        raise InputError(f"write_page takes a Diagram, not {type(diagram).__name__}")
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        raise MissingExtraError("The HTML page", "html") from None
    x, y = default_axes(diagram, x, y)
    log = is_logarithmic(xscale or default_scale(diagram, x)), is_logarithmic(yscale or default_scale(diagram, y))
    content = page_content(diagram, x, y, log, all_points=all_points)
    folder = files(__name__)
    text = Template((folder / "page.html").read_text("utf-8")).substitute(
        title=html.escape(title or diagram.model.name or "Bifurcation diagram"),
        # No "<" survives, so no name can close the script element.
        content=json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=(folder / "page.js").read_text("utf-8"),
    )
    with replacing(path) as temporary:
        temporary.write_text(text, "utf-8")
