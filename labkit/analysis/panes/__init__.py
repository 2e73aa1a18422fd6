"""The steps behind `analysis.glass`: from a pane's scans to its n and k, and the doubts on them."""
