"""One reader a format, each returning a Table. A library is imported only when its format is met."""
