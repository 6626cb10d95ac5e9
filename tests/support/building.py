"""Building the project again, in folders that last so that a second run is quick."""

import subprocess

from .data import ROOT


def call(*command, **options):
    """Runs a command, which must succeed, and gives what it printed."""
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout


def cmake_build(source, name, *definitions, **options):
    folder = ROOT / "build" / name
    flags = [f"-D{definition}" for definition in definitions]
    call("cmake", "-S", source, "-B", folder, "-G", "Ninja", *flags, **options)
    call("cmake", "--build", folder, **options)
    return folder
