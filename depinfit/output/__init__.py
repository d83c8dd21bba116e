"""Drawing, page and file primitives on plain data. The only importer of matplotlib."""
