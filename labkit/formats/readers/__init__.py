"""One module per family of spectrum files. `labkit.formats.spectra` binds them."""
