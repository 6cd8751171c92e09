"""A run told in words: the report, and the docs' page of results. All numbers are the run's."""
