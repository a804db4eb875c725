"""When a table's rows were recorded."""
