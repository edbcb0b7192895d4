"""With the compiler and SciPy loaded, the usual search for cycles slows every test."""

import gc

gc.set_threshold(50_000, 20, 100)
