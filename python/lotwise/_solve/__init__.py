"""Problems, batches, and why there is no solution."""
