"""YAML with line numbers, sheets and encodings. Nothing here knows of a plant."""

__all__ = [
    "document",
    "fault_summary",
    "sheets",
    "transaction",
    "user_files",
    "yaml_editor",
    "yaml_reader",
    "yaml_spans",
    "yaml_writer",
]
