"""Files, frames and formulas to clean named arrays, under one row mask. Private."""
