"""A study's provenance, and its report: one HTML page that needs no other file and runs no script."""

import base64
import json
from collections.abc import Sequence
from html import escape
from pathlib import Path

from qecsim_qudit.study.findings import caveats, findings
from qecsim_qudit.study.identity import package_versions
from qecsim_qudit.study.records import json_text, read_json
from qecsim_qudit.study.schema import Header
from qecsim_qudit.study.summary import short
from qecsim_qudit.study.tables import TABLES, read_rows
from qecsim_qudit.support.files import write_atomic

_MAX_ROWS = 500
_OPEN_ROWS = 30
_RAW = ("strata.csv", "windows.csv", "p_values.csv")  # never shown at first
# The columns of a fit come in this order, the answers first. Format 1's names for the first two are left to the file.
_FIT_COLUMNS = ("pseudo_threshold", "extrapolated_threshold", "note", "b", "a")
_HIDDEN = ("threshold", "crossing", "curve")
_RESOLVED = ("kind", "sweeps", "overrides", "inputs", "code_versions")
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
h1, h2 { font-weight: 600; line-height: 1.2; overflow-wrap: anywhere } section { margin-bottom: 3rem }
figure { margin: 1rem 0 } img { max-width: 100%; max-height: 46rem } figcaption { max-width: 52rem; color: #444 }
details { margin: .7rem 0 } summary { cursor: pointer; font-weight: 600 } a { color: #0072b2 }
.scroll { overflow: auto; max-height: 34rem } pre { background: #f5f5f5; padding: .7rem; font-size: 12px }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .55rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #e3e3e3 }
th { position: sticky; top: 0; background: #f5f5f5; white-space: normal; vertical-align: bottom }
h3 { margin: .8rem 0 0; font-size: 1rem }
ul { margin: .2rem 0 }
.findings { display: grid; grid-template-columns: repeat(auto-fit, minmax(26rem, 1fr)); gap: 2rem }
"""


def write_provenance(folder: Path) -> Path:
    """study.json: the resolved study with its seeds, and the versions of what made the results."""
    record = read_json(folder / "work" / "resolved.json")
    record["computed_with"] = read_json(folder / "work" / "versions.json")["versions"]
    record["analysed_with"] = package_versions()
    write_atomic(folder / "study.json", json_text(record, indent=1))
    return folder / "study.json"


def _embedded(path: Path, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(path.read_bytes()).decode()}"


def _download(path: Path, media_type: str) -> str:
    return f'<a download="{escape(path.name)}" href="{_embedded(path, media_type)}">{escape(path.name)}</a>'


def _grid(rows: Sequence[dict[str, str]], columns: Sequence[str]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(line("td", [row.get(name, "") for name in columns]) for row in rows)
    head = line("th", [name.replace("pseudo_", "pseudo-").replace("_", " ") for name in columns])
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _readable(row: dict[str, str]) -> dict[str, str]:
    """Short numbers, with each interval beside its value. A fit's answers come straight after its keys."""
    cells = {name: short(cell) for name, cell in row.items()}
    for name in [name for name in cells if f"{name}_low" in cells]:
        low, high = cells.pop(f"{name}_low"), cells.pop(f"{name}_high")
        cells[name] += f" ({low} to {high})" if low and high else ""
    if "extrapolated_threshold" not in cells:
        return cells
    names = list(cells)
    order = [*names[: names.index("a")], *(name for name in _FIT_COLUMNS if name in cells), *names]
    return {name: cells[name] for name in order if name not in _HIDDEN}


def _table(path: Path, caption: str) -> str:
    rows = read_rows(path)
    cells = [_readable(row) for row in rows[:_MAX_ROWS]]
    same = [name for name in cells[0] if len(rows) > 1 and len({row[name] for row in rows}) == 1]
    shared = ", ".join(f"{name.replace('_', ' ')} {cells[0][name]}" for name in same if rows[0][name])
    cut = f" The first {_MAX_ROWS} of {len(rows):,} rows are shown." if len(rows) > _MAX_ROWS else ""
    columns = [name for name in cells[0] if name not in same]
    notes = list(dict.fromkeys(row["note"] for row in cells if "note" in columns and row["note"]))
    cells = [row | {"note": str(notes.index(row["note"]) + 1)} if row.get("note") in notes else row for row in cells]
    return (
        f"<details{' open' * (len(rows) <= _OPEN_ROWS and path.name not in _RAW)}><summary>{escape(caption)}</summary>"
        f"<p>{_download(path, 'text/csv')}.{f' In every row: {escape(shared)}.' * bool(shared)}{cut}</p>"
        f"{_grid(cells, columns)}{_list('ol', notes)}</details>"
    )


def _list(tag: str, items: Sequence[str]) -> str:
    return f"<{tag}>{''.join(f'<li>{escape(item)}</li>' for item in items)}</{tag}>" if items else ""


def opening(folder: Path) -> str:
    found = "".join(f"<h3>{escape(each.heading)}</h3>{_list('ul', each.lines)}" for each in findings(folder))
    notes = caveats(folder)
    parts = [found + "<p>Intervals are 95%.</p>" * bool(found), "<h3>Caveats</h3>" * bool(notes) + _list("ul", notes)]
    return f'<div class="findings">{"".join(f"<div>{part}</div>" for part in parts if part)}</div>'


def _section(folder: Path, heading: str) -> str:
    study = read_json(folder / "study.json")
    name, title = study["name"], escape(study["title"])
    used = [{"step": "computed"} | versions for versions in study["computed_with"]]
    present = [(file, caption) for file, (caption, _) in TABLES.items() if caption and (folder / file).is_file()]
    used.append({"step": "analysed"} | study["analysed_with"])
    seeds = ", ".join(dict.fromkeys(str(sweep.get("seed")).strip("[]") for sweep in study["sweeps"]))
    resolved = json.dumps({key: study.get(key) for key in _RESOLVED}, indent=1)
    return (
        f"<section><{heading}>{title}</{heading}>{opening(folder)}"
        f'<figure><img alt="{title}" src="{_embedded(folder / f"{name}.png", "image/png")}">'
        f"<figcaption>{escape(study['description'])} {_download(folder / f'{name}.pdf', 'application/pdf')}"
        "</figcaption></figure>"
        + "".join(_table(folder / file, caption) for file, caption in present)
        + f"<details><summary>Provenance</summary><p>Study {escape(name)}, seed {escape(seeds)}. "
        f"{_download(folder / 'study.json', 'application/json')}</p>{_grid(used, list(used[-1]))}</details>"
        f'<details><summary>The resolved study</summary><pre class="scroll">{escape(resolved)}</pre>'
        "</details></section>"
    )


def _write_page(path: Path, title: str, body: str) -> Path:
    write_atomic(
        path,
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>{body}</body></html>\n",
    )
    return path


def write_report(folder: Path, path: Path | None = None) -> Path:
    title = read_json(folder / "study.json")["title"]
    return _write_page(path or folder / "report.html", title, _section(folder, "h1"))


def write_collection_report(folder: Path, header: Header, parts: Sequence[Path], path: Path | None = None) -> Path:
    title = header.title or folder.name
    top = f"<h1>{escape(title)}</h1><p>{escape(header.description)}</p>"
    return _write_page(path or folder / "report.html", title, top + "".join(_section(part, "h2") for part in parts))
