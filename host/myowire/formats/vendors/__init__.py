"""Readers for the files of one maker's equipment."""
