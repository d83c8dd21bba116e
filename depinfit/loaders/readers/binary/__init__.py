"""Binary formats, one module each. Nothing is unpickled, and no file is opened but the one named."""
