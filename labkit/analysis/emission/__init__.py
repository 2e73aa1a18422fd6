"""The steps behind `analysis.emissivity`: its band, its directions, and what was not measured."""
