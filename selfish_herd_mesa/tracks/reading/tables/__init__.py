"""The one road from a sheet of cells to fixes, whoever wrote it and whether long or wide."""
