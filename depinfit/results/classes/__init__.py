"""The universality class: the signatures of a result, and the classes that none of them excludes."""
