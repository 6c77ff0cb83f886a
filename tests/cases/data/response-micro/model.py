def simulate(x, seed):
    return {"t_µs": (x["n"] - 4) ** 2}
