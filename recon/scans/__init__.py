"""From a user's file to an image: what the command line and the workflow's `scans` target share."""
