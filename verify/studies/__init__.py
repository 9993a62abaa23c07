"""Order studies: prediction, runs, choice of levels and the verdict."""
