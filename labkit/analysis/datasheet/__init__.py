"""A sample's figures to the glazing, absorber and mirror standards."""
