"""Files that are no tables of text: loggers' own formats, workbooks and Apple Health's XML."""
