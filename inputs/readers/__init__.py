"""From the bytes of a file to a recording: one general table reader, and a few standards."""
