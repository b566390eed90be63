import os
from types import SimpleNamespace

from qecsim_qudit.support import files


def test_a_pipe_is_read_to_its_end_whatever_size_it_reports(monkeypatch):
    reading, writing = os.pipe()
    os.write(writing, b"H 0\nM 0\n")
    os.close(writing)
    status = SimpleNamespace(st_mode=os.fstat(reading).st_mode, st_size=4)
    monkeypatch.setattr(files, "os", SimpleNamespace(fstat=lambda _: status))
    text = files.read_text(f"/dev/fd/{reading}", 100)
    os.close(reading)
    assert text == "H 0\nM 0\n"
