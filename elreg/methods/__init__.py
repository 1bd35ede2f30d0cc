"""One file a family of methods, and the calibrations. Private."""
