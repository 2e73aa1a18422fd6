"""Reading tables as people save them: cells, grids of cells, labels, and the block of numbers."""
