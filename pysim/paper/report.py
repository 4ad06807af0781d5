"""The reproduction as files: figures, tables and one self-contained page."""

import base64
from pathlib import Path

import jinja2

from pysim.paper.claims import Claim, judge
from pysim.paper.curves import compute_curves
from pysim.paper.figures import draw_all
from pysim.paper.tables import make_tables
from pysim.rates.results.result_file import FIELDS, csv_text
from pysim.support.arguments import function, path_of
from pysim.support.files import check_writable, write_files
from pysim.support.plotting import figure_bytes
from pysim.support.progress import Progress, no_progress, part_of

REPORT = "report.html"


def reproduce_paper(folder: str | Path, progress: Progress = no_progress) -> list[Claim]:
    """Write the report, each figure as PNG, SVG and PDF, and the tables and curves as CSV."""
    folder, progress = path_of("folder", folder), function("progress", progress)
    check_writable(Path(folder, REPORT))
    curves = compute_curves(part_of(progress, 0, 0.5))
    claims, sheets = judge(curves), list(make_tables(curves))
    files: dict[str, str | bytes] = {"curves.csv": csv_text(curves.all_rows(), list(FIELDS))}
    files |= {f"{sheet.name}.csv": csv_text(sheet.rows, list(sheet.rows[0])) for sheet in sheets}
    drawings, figures = list(draw_all(curves)), []
    for index, (name, caption, figure) in enumerate(drawings):
        progress(0.5 + index / len(drawings) / 2, "drawing")
        images = {kind: figure_bytes(figure, kind) for kind in ("png", "svg", "pdf")}
        files |= {f"{name}.{kind}": image for kind, image in images.items()}
        figures.append((caption, base64.b64encode(images["png"]).decode()))
    page = jinja2.Template(
        Path(__file__).with_name(f"{REPORT}.j2").read_text(encoding="utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    files[REPORT] = page.render(
        claims=claims, sheets=sheets, figures=figures, channel=curves.channel
    )
    write_files({Path(folder, name): content for name, content in files.items()})
    return claims
