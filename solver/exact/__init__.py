"""Branch-cut-and-price: a linear program picks routes, and labels find the routes that it lacks."""
