"""Each way of installing, tried from outside the checkout. Nothing is installed system-wide."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support.building import call, cmake_build
from support.data import ROOT

pytestmark = [pytest.mark.packaging, pytest.mark.timeout(1800)]

PYTHON = Path(sys.base_prefix, "bin", f"python3.{sys.version_info.minor}")


@pytest.fixture
def shell(tmp_path):
    """A new user's environment, with none of what ./run sets."""
    ours = ("PYTHONPATH", "GRC_BLOCKS_PATH", "VIRTUAL_ENV")
    environment = {key: value for key, value in os.environ.items() if key not in ours}
    return environment | {"HOME": str(tmp_path), "PATH": "/usr/bin:/bin"}


def check_installation(prefix, shell):
    script = f"""set -e
        gr_coprime demo
        eval "$(gr_coprime companion --env)"
        grcc -o . "{prefix}/share/gnuradio/examples/coprime/receiver.grc"
    """
    environment = shell | {"PATH": f"{prefix}/bin:{shell['PATH']}"}
    assert "Refined" in call("bash", "-c", script, env=environment, cwd=shell["HOME"])
    assert "coprime.doa_estimator(" in Path(shell["HOME"], "receiver.py").read_text()


def build_for(prefix, shell):
    return cmake_build(ROOT, "packaging", f"CMAKE_INSTALL_PREFIX={prefix}", env=shell)


def test_cmake_into_a_users_prefix_and_out_again(tmp_path, shell):
    prefix = tmp_path / ".local"
    folder = build_for(prefix, shell)
    call("cmake", "--install", folder)
    call(PYTHON, "-c", "from gnuradio import coprime", env=shell, cwd=tmp_path)
    check_installation(prefix, shell)
    call("cmake", "--build", folder, "--target", "uninstall", env=shell)
    left = [path for path in prefix.rglob("*") if "coprime" in str(path.relative_to(prefix))]
    assert not left


def test_debian_package(tmp_path, shell):
    folder = build_for("/usr", shell)
    call("cmake", "--build", folder, "--target", "package", env=shell)
    [package] = folder.glob("gr-coprime_*.deb")
    assert (
        "libhwy" in call("dpkg-deb", "--field", package, "Depends")
        or os.uname().machine != "x86_64"
    )
    call("dpkg-deb", "--extract", package, tmp_path)
    assert (tmp_path / "usr/lib/python3/dist-packages/gnuradio/coprime/__init__.py").exists()
    check_installation(tmp_path / "usr", shell)


def test_wheel_leaves_numpy_alone_and_names_a_python_without_gnu_radio(tmp_path, shell):
    with_pip = shell | {"HOME": os.environ["HOME"]}  # for pip's own settings
    good, bare = tmp_path / "good", tmp_path / "bare"
    call(PYTHON, "-m", "venv", "--system-site-packages", good, env=shell)
    call(good / "bin/pip", "wheel", "--no-deps", "-w", tmp_path, ROOT, env=with_pip)
    [wheel] = tmp_path.glob("*.whl")
    call(good / "bin/pip", "install", wheel, env=with_pip)
    where = call(good / "bin/python", "-c", "import numpy; print(numpy.__file__)", env=shell)
    assert where.strip() == np.__file__
    check_installation(good, shell)

    call(PYTHON, "-m", "venv", bare, env=shell)
    call(bare / "bin/pip", "install", "--no-deps", wheel, env=with_pip)
    for command in ([bare / "bin/gr_coprime", "demo"], [bare / "bin/pip", "install", ROOT]):
        done = subprocess.run(command, capture_output=True, text=True, env=with_pip)
        assert done.returncode != 0
        assert "--system-site-packages" in done.stderr
