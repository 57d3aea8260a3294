"""The disease and the transmission of Covasim, on the groups of a roster."""
