"""Prose about a result: the report's sections, captions, and the text for a paper."""
