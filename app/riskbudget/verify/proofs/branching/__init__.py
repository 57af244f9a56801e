"""The `branching` certificate. Read `tree`, then `leaf`, which draws on `coordinates`, `forms` and `quadratic`."""
