"""What a bench does to a measurement: lamp drift, stray light, its sphere, and their tests."""
