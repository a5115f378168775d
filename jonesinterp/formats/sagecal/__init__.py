"""SAGECal solution files."""
