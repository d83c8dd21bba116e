"""Files and objects → a film, or heights as they were stored."""
