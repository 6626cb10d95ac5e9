"""The whole band: from samples to cells, to the boxes that hold a signal, to emissions."""
