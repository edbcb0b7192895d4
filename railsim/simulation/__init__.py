"""The SimPy model and the compiled replay."""
