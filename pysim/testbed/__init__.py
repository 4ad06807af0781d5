"""Real testbeds: recordings, calibration, and receivers that work from raw samples."""
