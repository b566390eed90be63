"""Studies that time the simulators beside their peers."""
