"""The paper: combiners, priors, powers, smoothing, MUSIC and closed forms."""
