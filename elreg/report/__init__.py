"""Tables and plots, from plain values. Private."""
