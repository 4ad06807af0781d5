"""What a code is, its families and the reference codec. Imports `support`."""
