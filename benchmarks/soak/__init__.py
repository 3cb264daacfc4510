"""The soak: `python -m benchmarks.soak`. Its plant and its faults serve the end-to-end tests too."""
