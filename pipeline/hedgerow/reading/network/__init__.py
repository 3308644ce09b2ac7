"""PyPSA networks: their files, their parameters, and plans for them."""
