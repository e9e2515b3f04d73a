"""The engines that ask a CP solver: the complete search, and the one in neighbourhoods."""
