"""The finished parts of long work, from which a second run resumes."""
