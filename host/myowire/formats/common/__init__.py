"""Readers for formats that many programs write."""
