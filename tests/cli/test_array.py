from pathlib import Path


def test_layouts_are_compared_in_centimetres(command):
    out = command("array --channels 6 --frequency 299.792458e6").out  # a wavelength of one metre
    assert "coprime (2,3): up to 7 sources" in out
    assert "0.0 100.0 150.0 200.0 300.0 450.0" in " ".join(out.split())
    for line in ("nested (3,3): up to 11", "redundancy: up to 13", "uniform: up to 5"):
        assert line in out
    assert Path("coprime-array.png").exists()


def test_given_positions_come_first(command):
    out = command("array --positions 0,1,4,7,9").out
    assert out.index("yours: up to 9 sources") < out.index("No coprime array has 5 antennas")
    assert "--channels" in command("array").refusal
