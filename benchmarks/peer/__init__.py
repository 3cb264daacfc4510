"""The gateway and Node-RED doing the same job, in turn: `python -m benchmarks.peer`."""
