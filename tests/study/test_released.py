"""What users have from release 0.1.0 (commit 761cf2d) still works. The archives hold its output and its files."""

import re
import runpy
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import qecsim_qudit as qq
from qecsim_qudit.cli import main
from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.study.schema import read_study


def unpack(name):
    with tarfile.open(Path(__file__).with_name(f"{name}_0.1.0.tar.xz")) as archive:
        archive.extractall(filter="data")


def stored(name):
    suffixes = (".shots", ".counts", ".exact", ".strata", ".outcomes", ".model", ".trials")
    return {path: path.read_bytes() for path in Path("results", name).rglob("*") if path.suffix in suffixes}


@pytest.mark.parametrize(
    ("name", "table", "columns"),
    [("memory", "ler", ["shots", "errors", "ler"]), ("decay", "fidelity", ["fidelity", "acceptance"])],
)
def test_a_folder_opens_and_is_reused_whole(run, sampled, monkeypatch, capsys, name, table, columns):
    unpack("released")
    before, files = qq.load_results(name), stored(name)
    assert before.figure().axes
    monkeypatch.setattr(CompiledDecoder, "decode_with_status", None)
    monkeypatch.setattr("qecsim_qudit.study.memory.curves.Expansion._try_decoders", lambda self: None)
    after = qq.load_results(run(name=name, figure=True, keep_old_counts=True))
    pd.testing.assert_frame_equal(after.table(table)[columns], before.table(table)[columns], rtol=1e-9)
    assert set(before.fits) <= set(after.fits) and len(before.fits) == len(after.fits)
    assert stored(name) == files and not sampled and "again" not in capsys.readouterr().err


def test_an_earlier_fixed_weight_curve_is_kept_and_marked_or_else_redone(run, sampled, capsys):
    unpack("released")
    old = qq.load_results("memory").ler
    weighted = old.method == "fixed_weight"
    assert main(["check", "memory.yaml"]) == 0
    assert re.search(r"sampling 1 curve\(s\) again.*low on average.*--keep-old-counts", capsys.readouterr().out)
    kept = qq.load_results(run(name="memory", figure=True, keep_old_counts=True))
    revised = weighted | (old.decoder == "uf")
    assert kept.ler.decoder_revision.str.contains("kept").equals(revised) and "low on average" in str(kept)
    new = pd.read_csv(run(name="memory") / "ler.csv")
    assert (new.ler != kept.ler.ler).equals(weighted) and not sampled and "Kept" not in new.to_csv()
    assert main(["check", "memory.yaml"]) == 0 and "again" not in capsys.readouterr().out


def test_a_measured_row_whose_ceiling_is_far_above_its_limit_opens_as_assumed(folder):
    unpack("released")
    rates = qq.load_results("memory").ler
    first, second = rates.index[rates.method == "fixed_weight"]
    rates.loc[[first, second], "ler_ceiling"] = rates.ler_high[[first, second]] * [30, 1]  # as release 0.2.0 wrote it
    path = Path("results/memory/ler.csv")
    rates.to_csv(path, index=False)
    rates.loc[first, "ler_is"] = "assumed"
    assert qq.load_results("memory").ler.ler_is.equals(rates.ler_is) and "assumed" not in path.read_text()


def test_a_folder_is_topped_up_with_new_shots_only(run, sampled):
    unpack("released")
    study = Path("memory.yaml").read_text().replace("shots: 3000", "shots: 5000")
    topped = pd.read_csv(run(study, "memory") / "ler.csv")
    assert set(sampled) == {(3000, 5000)}
    fresh = pd.read_csv(run(study, "fresh") / "ler.csv")
    plain = topped.method == "sampled"
    assert topped.errors[plain].tolist() == fresh.errors[plain].tolist()
    assert topped.decoder_method.equals(fresh.decoder_method)


def test_a_revised_decoder_reuses_the_shots_or_keeps_its_counts(run, sampled, capsys):
    unpack("released")
    old, files = qq.load_results("revised").ler, stored("revised")
    kept = pd.read_csv(run(name="revised", keep_old_counts=True) / "ler.csv")
    assert kept.errors[0] == old.errors[0] and kept.failed_rate[0] == old.failed_rate[0] and stored("revised") == files
    assert kept.decoder_revision[0] == "1 (kept)" and "Kept from decoder 'ml'" in kept.note[0]
    assert main(["check", "revised.yaml"]) == 0
    assert re.search("again, on the same shots.*'ml' at revision 1.*--keep-old-counts", capsys.readouterr().out)
    new = pd.read_csv(run(name="revised") / "ler.csv")
    assert "then bp" in new.decoder_method[0] and not sampled and files.items() <= stored("revised").items()


@pytest.mark.parametrize("page", ["README", "api", "decoders", "migrating"])
def test_the_manuals_python_still_runs(folder, page):
    unpack("manual")
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", Path(f"{page}.md").read_text(encoding="utf-8"))
    Path("example.py").write_text("\n".join(blocks), encoding="utf-8")
    assert "qecsim_qudit" in blocks[0] and runpy.run_path("example.py")


def test_its_study_and_code_files_still_load(folder):
    unpack("manual")
    for page in ("codes", "studies", "tutorial"):
        for name, text in re.findall(r"(?ms)^```yaml\n# (\S+)\n(.*?)^```", Path(f"{page}.md").read_text("utf-8")):
            Path("starter", name).write_text(text, encoding="utf-8")
    codes = [*Path("codes").iterdir(), *(Path("starter", f"{name}.yaml") for name in ("my_code", "three", "four"))]
    assert [qq.load_code(path, 5 if "four" in path.name else 3).n for path in sorted(codes)] == [5, 5, 3, 4, 7, 3]
    for path in sorted({*Path("configs").iterdir(), *Path("starter").iterdir()} - set(codes)):
        slow = path.stem.startswith(("surface", "paper", "decoders", "threshold"))
        assert read_study(path).name if slow else main(["check", str(path)]) == 0
