"""The numerical results of ter Burg and Wiese (arXiv:2010.16372), computed anew and compared."""
