"""The variogram of a record in one pass, its scales, and the plateau that it reaches."""
