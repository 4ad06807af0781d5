"""The hand-written C of firmware_c/, fitted to a codec: the link layer and trained receivers."""
