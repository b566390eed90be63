"""A study's provenance, and its report: one HTML page that needs no other file and runs no script."""

import base64
import json
from collections.abc import Sequence
from html import escape
from pathlib import Path

from qecsim_qudit.study.identity import SOURCES, code_version, package_versions
from qecsim_qudit.study.schema import Header
from qecsim_qudit.study.store import json_text, read_json
from qecsim_qudit.study.summary import TABLES, short
from qecsim_qudit.study.tables import read_rows
from qecsim_qudit.support.files import write_atomic

_MAX_ROWS = 500
_OPEN_ROWS = 30
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
h1, h2 { font-weight: 600; line-height: 1.2; overflow-wrap: anywhere } section { margin-bottom: 3rem }
figure { margin: 1rem 0 } img { max-width: 100%; max-height: 46rem } figcaption { max-width: 52rem; color: #444 }
details { margin: .7rem 0 } summary { cursor: pointer; font-weight: 600 } a { color: #0072b2 }
.scroll { overflow: auto; max-height: 34rem } pre { background: #f5f5f5; padding: .7rem; font-size: 12px }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .55rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #e3e3e3 }
th { position: sticky; top: 0; background: #f5f5f5 } .note { text-align: left }
"""


def write_provenance(folder: Path) -> None:
    """study.json: the resolved study with its seeds, and the versions of what made the results."""
    record = read_json(folder / "work" / "resolved.json")
    record["computed_with"] = read_json(folder / "work" / "versions.json")["versions"]
    record["analysed_with"] = package_versions()
    record["code_versions"] = {kind: code_version(kind) for kind in SOURCES}
    write_atomic(folder / "study.json", json_text(record, indent=1))


def _embedded(path: Path, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(path.read_bytes()).decode()}"


def _download(path: Path, media_type: str) -> str:
    return f'<a download="{escape(path.name)}" href="{_embedded(path, media_type)}">{escape(path.name)}</a>'


def _grid(rows: Sequence[dict[str, str]], columns: Sequence[str]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        kinds = (' class="note"' if name == "note" else "" for name in columns)
        return "<tr>" + "".join(f"<{tag}{k}>{escape(c)}</{tag}>" for k, c in zip(kinds, cells, strict=True)) + "</tr>"

    body = "\n".join(line("td", [row.get(name, "") for name in columns]) for row in rows)
    return f'<div class="scroll"><table><thead>{line("th", columns)}</thead><tbody>{body}</tbody></table></div>'


def _table(path: Path, caption: str) -> str:
    rows = read_rows(path)
    same = [name for name in rows[0] if len(rows) > 1 and len({row[name] for row in rows}) == 1]
    shared = ", ".join(f"{name} {short(rows[0][name])}" for name in same if rows[0][name])
    cut = f" The first {_MAX_ROWS} of {len(rows):,} rows are shown." if len(rows) > _MAX_ROWS else ""
    cells = [{name: short(cell) for name, cell in row.items()} for row in rows[:_MAX_ROWS]]
    return (
        f"<details{' open' * (len(rows) <= _OPEN_ROWS)}><summary>{escape(caption)}</summary>"
        f"<p>{_download(path, 'text/csv')}.{f' In every row: {escape(shared)}.' * bool(shared)}{cut}</p>"
        f"{_grid(cells, [name for name in rows[0] if name not in same])}</details>"
    )


def _section(folder: Path, heading: str) -> str:
    study = read_json(folder / "study.json")
    name, title = study["name"], escape(study["title"])
    used = [{"step": "computed"} | versions for versions in study["computed_with"]]
    used.append({"step": "analysed"} | study["analysed_with"])
    seeds = ", ".join(dict.fromkeys(str(sweep.get("seed")).strip("[]") for sweep in study["sweeps"]))
    resolved = json.dumps({key: study[key] for key in ("kind", "sweeps", "inputs", "code_versions")}, indent=1)
    return (
        f"<section><{heading}>{title}</{heading}>"
        f'<figure><img alt="{title}" src="{_embedded(folder / f"{name}.png", "image/png")}">'
        f"<figcaption>{escape(study['description'])} {_download(folder / f'{name}.pdf', 'application/pdf')}"
        "</figcaption></figure>"
        + "".join(_table(folder / file, caption) for file, (caption, _) in TABLES.items() if (folder / file).is_file())
        + f"<details open><summary>Provenance</summary><p>Study {escape(name)}, seed {escape(seeds)}. "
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
