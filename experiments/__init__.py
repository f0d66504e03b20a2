"""One script a study, which regenerates its tables and figures. Run each as `python -m experiments.NAME`."""
