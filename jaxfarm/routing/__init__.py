"""Real routes for cables and vessels, found on the host for the few layouts that are reported."""
