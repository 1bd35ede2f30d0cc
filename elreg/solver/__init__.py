"""The dual, profiles and interval ends: pure functions that return a value and a status. Private."""
