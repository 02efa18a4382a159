"""The refined method for a block of planes, in which each plane learns from its neighbours."""
