"""Files of named arrays. Nothing is unpickled, and no file is opened but the one named."""
