"""Unattended runs into dated folders, and their history."""
