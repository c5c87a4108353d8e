"""The output folder. Each file in it is whole or absent, whenever the command is killed."""

import json
import math
from pathlib import Path
from typing import Any

from dispatcher.files.output import json_text, prepare_folder, write_text
from dispatcher.model.errors import InputError
from sim.compare.figures import FIGURES, Figures
from sim.compare.runs.job import Job

FORMAT = 1


class Folder:
    def __init__(self, path: Path) -> None:
        if path.suffix.lower() in (".csv", ".json", ".png") and not path.is_dir():
            raise InputError(
                f"--out {path}: looks like a file. Name a folder, which gets the table and the chart."
            )
        self.path = path
        self.document = path / "comparison.json"
        self._marker = path / "runs" / "format.json"
        for stored in (self._marker, self.document):
            if (found := _read(stored).get("format", FORMAT)) != FORMAT:
                raise InputError(
                    f"{stored}: is in format {found}, and this version writes format {FORMAT}. "
                    "Choose another --out."
                )
        prepare_folder(path)
        prepare_folder(self._marker.parent)
        write_text(self._marker, json_text({"format": FORMAT}))

    def stored(self, job: Job) -> Figures | None:
        """A file that is damaged counts as absent, so its run is made again."""
        figures = _read(self._file_of(job)).get("figures")
        if not isinstance(figures, dict) or figures.keys() != FIGURES.keys():
            return None
        is_sound = all(isinstance(each, int | float) and math.isfinite(each) for each in figures.values())
        return figures if is_sound else None

    def store(self, job: Job, figures: Figures) -> None:
        document = {"format": FORMAT, "build": job.build, "seed": job.seed, "figures": figures}
        write_text(self._file_of(job), json_text(document))

    def _file_of(self, job: Job) -> Path:
        return self._marker.with_name(f"{job.key}.json")


def _read(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return document if isinstance(document, dict) else {}
