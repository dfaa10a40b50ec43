"""What pricer.cpp computes. With one seed the two print the same digits."""

import fartail as ft

model = ft.VarianceGamma([0.2, 0.3], 0.3, -0.15, [[1.0, 0.5], [0.5, 1.0]])
book = [
    ("crash put", 1000, ft.European(60, 0.5, "put", [1, 0])),
    ("basket call", -200, ft.European(210, 1, "call", [1, 2])),
    ("Asian put", 500, ft.Asian(140, 1, "put", 12)),
    ("knock-in", -300, ft.Barrier(150, 1, "put", 12, 110, "down-and-in")),
    ("lookback", 100, ft.Lookback(55, 1, "call", [0.25, 0.5, 1], [0, 1])),
]

found = ft.greeks(model, [option for _, _, option in book], [100, 50], 0.03, [0.01, 0], seed=1)
for k, (name, units, _) in enumerate(book):
    greeks = (
        f", {greek} {units * getattr(found, greek).value[k, asset]:.17g}"
        for asset in range(2)
        for greek in ("delta", "gamma", "vega")
    )
    print(f"{name}: value {units * found.price.value[k]:.17g}{''.join(greeks)}")
