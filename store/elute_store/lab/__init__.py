"""What a laboratory adds to its runs: methods, libraries, calibrations, instruments and reviews."""
