"""Where turbines may stand."""
