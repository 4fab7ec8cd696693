"""`add --model`: the columns, reductions and study that lead from a laboratory's files to a model."""
