"""Which rules of an infeasible problem conflict, and by how much one of them would have to give."""
