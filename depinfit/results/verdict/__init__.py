"""What a result allows one to say: which numbers hold, what limits them, and what to change."""
