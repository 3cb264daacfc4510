"""Wires the parts together into a running gateway."""

__all__ = [
    "commissioning",
    "console",
    "demo_files",
    "demo_plc",
    "json_schemas",
    "life_cycle",
    "loading",
    "monitoring",
    "probe",
    "running_gateway",
    "startup",
    "systemd",
]
