"""The models of an obstacle, one in each file. The name of the file is the name of the model in every result.

Each file has a function `predict(case)`. It returns a `Prediction`, or None for an obstacle that it does not cover.
"""
