"""The steps of measuring on a bench: guiding its operator, baselines, corrections and checks."""
