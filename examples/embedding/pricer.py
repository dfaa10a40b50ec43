"""What pricer.cpp computes. With one seed the two print the same digits."""

import fartail as ft

model = ft.VarianceGamma([0.2, 0.3], 1.0, -0.2, [[1.0, 0.5], [0.5, 1.0]])
put = ft.Asian(1.8, 1.0, "put", 12)
book = ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(4.0, 4.0), [[0.04, 0.02], [0.02, 0.09]]))

for found in (ft.price(model, put, seed=1), book.expected_shortfall(0.999, seed=1)):
    print(f"{found.value:.17g} {found.stderr:.17g}")
