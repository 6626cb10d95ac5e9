"""Sources as a real or an ideal array hears them."""
