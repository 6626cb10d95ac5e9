"""What the tests share: plain references, flowgraph helpers and the measured data."""
