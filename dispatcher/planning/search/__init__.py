"""Improving a draft for as long as there is time. docs/method.md describes how."""
