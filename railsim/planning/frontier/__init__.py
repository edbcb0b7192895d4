"""`frontier`: a sweep of searches."""
