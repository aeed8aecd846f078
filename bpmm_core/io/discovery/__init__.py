"""Which files a study has, and whose each one is."""
