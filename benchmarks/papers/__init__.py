"""Each paper's own method beside that paper's figure: the table of docs/papers.md."""
