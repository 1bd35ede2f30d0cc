"""Coverage simulation and the published scenarios. Private."""
