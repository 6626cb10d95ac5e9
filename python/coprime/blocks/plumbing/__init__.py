"""What the blocks stand on: their life in a flowgraph, settings, tags and messages."""
