"""Step 5: the files that the user takes away."""

import hashlib
import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass

from mse.app import recipes
from mse.app.answers import Answer
from mse.app.bringing import Data
from mse.app.controls import Fields, keywords_of, tool_controls
from mse.output import formats
from mse.plots.pictures import Picture
from mse.progress import stage
from mse.reporting import page
from mse.reporting.provenance import Origin


@dataclass(frozen=True)
class Download:
    name: str
    content: bytes


def download(answer: Answer, data: Data | None, fields: Fields) -> Download:
    """Make the file whose button was pressed."""
    (kind,), own = fields["file"], keywords_of(tool_controls()["download"], fields)
    if kind == "data" and data is not None:
        return Download(*next(iter(data.files.items())))
    if kind == "workbook":
        return Download("results.xlsx", formats.render(answer.findings, "xlsx"))
    if answer.analysis is None or data is None:
        return _plots(answer.pictures)
    if kind == "plots":
        return _plots(page.pictures(answer.analysis, own.get("hide_below")))
    origin = Origin(
        "Run in the folder of the input, this command makes the page again:",
        recipes.command("report", list(data.files), answer.keywords | own | {"output": "report.html"}),
        {name: hashlib.sha256(content).hexdigest() for name, content in data.files.items()},
    )
    return Download("report.html", page.render(answer.analysis, origin, own.get("title"), own.get("hide_below")))


def _plots(pictures: Sequence[Picture]) -> Download:
    buffer, captions = io.BytesIO(), []
    with zipfile.ZipFile(buffer, "w") as archive, stage("Drawing the plots", len(pictures)) as drawing:
        for number, picture in enumerate(pictures, start=1):
            archive.writestr(f"plot-{number}.png", picture.png())
            archive.writestr(f"plot-{number}.svg", picture.svg())
            captions.append(f"Plot {number}. {picture.description} {picture.caption}\n")
            drawing.update()
        archive.writestr("captions.txt", "\n".join(captions))
    return Download("plots.zip", buffer.getvalue())
