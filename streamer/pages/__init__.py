"""The report and the live page: one set of views, drawn in the browser from the same JSON."""
