"""What feeds what: which supply meets which demand, and by when each part is needed."""
