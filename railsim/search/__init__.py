"""The genetic algorithm, annealing, integer programs and workers. Nothing of railways."""
