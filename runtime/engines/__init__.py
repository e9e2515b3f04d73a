"""A folder for each engine, beside what they share: the contract, the incumbent and the features."""
