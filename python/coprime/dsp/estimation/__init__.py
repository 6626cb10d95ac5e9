"""The receiver, its memory, its results and their bound."""
