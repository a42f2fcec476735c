"""One self-contained HTML page for a run, several runs or a study.

A page is a list of `blocks.Section`. A run's feeder adds its own through
`feeder.feeder_sections(run: RunFile) -> list[Section]`.
"""
