"""A module for each verb: frozen settings that validate themselves, `run`, and a typed result."""
