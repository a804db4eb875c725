"""Activities: windows, their features, an embedding of those, and online clustering."""
