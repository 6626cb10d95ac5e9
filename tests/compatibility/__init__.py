"""What each release promised. A folder beside this file holds what that release produced."""

from pathlib import Path

HERE = Path(__file__).resolve().parent
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.json"))
