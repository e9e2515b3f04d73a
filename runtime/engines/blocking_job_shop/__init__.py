"""Shops whose jobs are tied by blocking, no-wait or maximum lags: whole jobs are taken out and put back."""
