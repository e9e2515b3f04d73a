"""CSV files and workbooks: their rows, and what each cell means."""
