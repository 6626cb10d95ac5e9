"""Each release's examples still work, as it generated them and compiled afresh."""

import ast
import runpy
import shutil

from compatibility import HERE
from support.companion import grcc, python
from support.flowgraphs import near


def test_flowgraphs(release, tmp_path, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    flowgraphs = sorted(release.glob("examples/*.grc"))
    compiled = grcc(tmp_path, *flowgraphs)
    assert compiled.returncode == 0, compiled.stdout
    for path in flowgraphs:
        ast.parse((tmp_path / f"{path.stem}.py").read_text())

    # Those that need a radio have no frozen script, and are only compiled.
    names = [path.stem for path in flowgraphs if path.with_suffix(".py.txt").exists()]
    assert names
    frozen, fresh = tmp_path / "frozen", tmp_path / "fresh"
    frozen.mkdir()
    fresh.mkdir()
    for name in names:
        shutil.copyfile(release / f"examples/{name}.py.txt", frozen / f"{name}.py")
        shutil.copyfile(tmp_path / f"{name}.py", fresh / f"{name}.py")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))  # where a window's place is saved
    assert python(HERE / "drive_examples.py", frozen, fresh, cwd=tmp_path).split() == names * 2


def test_find_sources(release, capsys):
    runpy.run_path(str(release / "examples/find_sources.py.txt"), run_name="__main__")
    assert near(ast.literal_eval(capsys.readouterr().out), [-53, -32, -14, 1, 17, 35, 58], 1)
