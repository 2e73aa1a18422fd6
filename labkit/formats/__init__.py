"""Files in and out: spectra, materials, weighting tables and model files."""
