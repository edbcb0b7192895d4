"""The ways of searching among the candidates."""
