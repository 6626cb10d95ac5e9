"""The mathematics, on NumPy arrays and batched over frames. Nothing here needs GNU Radio."""
