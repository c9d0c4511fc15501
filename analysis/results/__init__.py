"""The `Result` and its parts, the table of quantities, and the `Findings` that the steps of an analysis pass along."""
