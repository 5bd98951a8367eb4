"""Spreadsheets: WaterCAD FlexTables, plain node and pipe lists, and wdnkit's own tables."""
