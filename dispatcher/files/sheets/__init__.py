"""The one reader of tables as people save them: CSV files and workbooks."""
