"""What is done with a code: schedules, rounds of checks, and memory circuits."""
