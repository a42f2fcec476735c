"""Running a simulator elsewhere, or putting another in its place."""
