"""From a problem of the core to an Estimate, on threads or on an executor."""
