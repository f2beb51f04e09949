"""Spring gravity balancers: the design equation, its optima and their verification."""
