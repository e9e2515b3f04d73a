"""A folder for each engine, beside what they share: the contract, the board and the features."""
