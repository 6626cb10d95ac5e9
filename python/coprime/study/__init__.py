"""Monte Carlo runs, and the pictures that the command draws."""
