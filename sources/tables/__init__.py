"""The one reader of CSV and Excel tables, as people save them. Start at `opening.open_table`."""
