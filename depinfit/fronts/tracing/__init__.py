"""From the frames of a film to the heights of its front."""
