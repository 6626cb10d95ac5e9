"""An argument parser with one-line errors, which takes negative numbers as people type them."""

import argparse
import re
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # By itself argparse takes "-45,30" for an option. None of ours starts with a digit.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gr_coprime: error: {' '.join(message.splitlines())}\n")
