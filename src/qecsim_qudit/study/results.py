"""A finished study, from its tables alone. Those of release 0.1.0 get the columns that came later as they are read."""

import base64
import html
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from qecsim_qudit.analysis.words import SYNONYMS
from qecsim_qudit.study.kinds import COLLECTION, KINDS
from qecsim_qudit.study.outline import Drawing
from qecsim_qudit.study.records import read_json, typed
from qecsim_qudit.study.report import opening
from qecsim_qudit.study.run import RESULTS
from qecsim_qudit.study.summary import summary
from qecsim_qudit.study.tables import TABLES, TEXT_COLUMNS
from qecsim_qudit.support.errors import InputError, choice
from qecsim_qudit.support.files import StrPath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Frames = dict[str, pd.DataFrame]


def _upgrade(tables: Frames) -> None:
    rates = tables.get("ler.csv")
    if rates is None or "ler_is" in rates:
        return
    truncated = rates["note"].fillna("").str.contains("Too few shots")
    rates["ler_is"] = rates["method"].map({"exact": "exact"}).fillna("measured").mask(truncated, "bound")
    keys = [key for key in rates.columns[: rates.columns.get_loc("p")] if key not in ("distance", "rounds")]
    rates["family"] = rates.groupby(keys, dropna=False)["curve"].transform("min")
    for table in (tables[name] for name in ("fits.csv", "windows.csv") if name in tables):
        for old, new in SYNONYMS.items():
            for end in ("", "_low", "_high") if old in table else ():
                table[new + end] = table[old + end]


def read_tables(folder: Path) -> Frames:
    types = dict.fromkeys(TEXT_COLUMNS, str)
    tables = {
        name: pd.read_csv(folder / name, dtype=types, keep_default_na=False, na_values=[""])
        for name in TABLES
        if (folder / name).is_file()
    }
    _upgrade(tables)
    return tables


def draw(kind: str, tables: Frames, drawing: Drawing) -> "Figure":
    from qecsim_qudit.analysis.style import thin_tick_labels

    figure: Figure = KINDS[kind].function("figure", "draw")(tables, drawing)
    thin_tick_labels(figure)
    return figure


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """A study's tables as DataFrames, by file name in `tables`. results/README.md describes their columns."""

    folder: Path
    provenance: dict[str, Any]  # study.json
    tables: Frames
    parts: dict[str, "Results"] = field(default_factory=dict)  # of a collection

    @property
    def ler(self) -> pd.DataFrame:
        """A row for each point of a memory study."""
        return self.table("ler")

    @property
    def fits(self) -> pd.DataFrame:
        """A row for each curve."""
        return self.table("fits")

    @property
    def thresholds(self) -> pd.DataFrame:
        """A row for each family of codes."""
        return self.table("thresholds")

    def table(self, name: str) -> pd.DataFrame:
        """Any table, such as "fidelity" or "strata". It is empty if this study has none."""
        file = choice("table", name.removesuffix(".csv"), [each.removesuffix(".csv") for each in TABLES]) + ".csv"
        return self.tables.get(file, pd.DataFrame())

    def figure(self) -> "Figure":
        """The study's figure, drawn anew from the tables, as a Matplotlib figure to restyle or save."""
        from qecsim_qudit.analysis.style import styled

        if self.provenance["kind"] == COLLECTION:
            raise InputError(f"a collection has no figure of its own. Take one of its parts: {', '.join(self.parts)}.")
        sweeps = self.provenance["sweeps"]
        fitted = "threshold" if any("fit" in sweep for sweep in sweeps) else "rates"
        plots = [*(sweep["plot"] for sweep in sweeps if "plot" in sweep), "family" if len(self.thresholds) else fitted]
        released = {"title": self.provenance["title"], "plot": plots[0], "p": sweeps[0].get("plot_p")}
        with styled():
            return draw(self.provenance["kind"], self.tables, typed(Drawing, self.provenance.get("figure", released)))

    def __repr__(self) -> str:
        return f"<Results in {self.folder}: {', '.join([*self.tables, *self.parts])}>"

    def __str__(self) -> str:
        return "\n".join(map(str, self.parts.values())) or summary(self.folder)

    def _repr_html_(self) -> str:
        title, picture = html.escape(self.provenance["title"]), self.folder / f"{self.provenance.get('name')}.png"
        body = "".join(part._repr_html_() for part in self.parts.values()) or opening(self.folder)
        if picture.is_file():
            source = base64.b64encode(picture.read_bytes()).decode()
            body += f'<img alt="{title}" style="max-width: 100%" src="data:image/png;base64,{source}">'
        return f"<div><h3>{title}</h3>{body}<p>{html.escape(repr(self)[1:-1])}</p></div>"


def load_results(folder: StrPath) -> Results:
    """The results of a finished study, from its folder, or by its name under ./results."""
    for path in (Path(folder), RESULTS / folder):
        if (path / "study.json").is_file():
            return Results(path, read_json(path / "study.json"), read_tables(path))
    raise InputError(f"{folder} holds no finished study: it has no study.json. Run the study first.")
