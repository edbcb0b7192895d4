"""Monte Carlo runs of the SimPy model, and what is measured in them."""
