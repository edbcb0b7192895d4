"""Which track upgrades buy the most minutes: the project selection of Tang et al. (2016)."""
