"""Tables: delimited text, workbooks and DataFrames."""
