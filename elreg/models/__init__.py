"""What users construct, and ``fit``. Private."""
