"""Reading and writing bags, CSV files and traces."""
