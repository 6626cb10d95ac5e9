"""GNU Radio blocks: they adapt streams, tags and messages, and leave the rest to ``dsp``."""
