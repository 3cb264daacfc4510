"""What the benchmarks share: a service in its own process, the far ends of its ptys, and a Modbus client."""
