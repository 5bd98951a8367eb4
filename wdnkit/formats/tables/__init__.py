"""Spreadsheets: WaterCAD FlexTables, plain node and pipe lists, and wdnkit's own tables.

`sheet_files` opens the files, `sheets` finds the tables in them, `headers` and `kinds` tell what each column and
each table holds, and `reader` builds the network from their records.
"""
