"""How a user's code and values reach a worker, and how they are told apart."""
