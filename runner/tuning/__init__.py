"""A search for the best parameters: Optuna proposes settings, and they race."""
