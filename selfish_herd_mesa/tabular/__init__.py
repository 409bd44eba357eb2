"""The reader of users' tables: start files, design files and tracks.

``sources`` converts a text file, a workbook, Parquet or a DataFrame to a ``Sheet`` of delimited
text. ``header_detection`` locates its header row and delimiter. ``table.Table`` then yields its
rows and columns, with ``number_parsing`` for the cells and ``units`` for the headers.
"""
