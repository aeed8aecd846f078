"""From each file's matrix to a cohort's array: orientation, alignment and lengths."""
