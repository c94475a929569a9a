# A uniformly random surface, with the best precoders, powers and combiners for it.
method: random
