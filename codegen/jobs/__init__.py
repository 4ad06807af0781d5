"""A library function for each command. Imports every folder but `cli`."""
